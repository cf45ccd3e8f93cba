//! Readings of the quantities in a description.

use super::raw::busy_with;
use super::turn::number_in;
use super::{Family, Reading, Reason, Turn};
use crate::bus::Request;
use crate::description::{Description, Protocol, Quantity};
use crate::project::Options;

fn quantity_in<'a>(description: &'a Description, id: &str) -> Result<&'a Quantity, Reason> {
    description.quantity(id).ok_or_else(|| Reason::NotDescribed(format!("the quantity \"{id}\"")))
}

impl Turn {
    /// Takes one reading of a quantity in the description.
    pub async fn measure(&self, quantity: &str, options: &Options) -> Reading {
        let (reading, unit) = self.measure_aside(quantity, options).await;
        self.publish(reading, &unit)
    }

    /// The reading and its unit, without making it the station's latest.
    pub async fn measure_aside(&self, quantity: &str, options: &Options) -> (Reading, String) {
        let outcome = async {
            self.prepare().await?;
            let description = self.description()?;
            let quantity = quantity_in(&description, quantity)?;
            Ok((self.read_quantity(&description, quantity, options).await?, quantity.unit.clone()))
        };
        outcome.await.unwrap_or_else(|reason| (self.failed(reason), String::new()))
    }

    pub(super) fn failed(&self, reason: Reason) -> Reading {
        Reading { at: self.now(), value: Err(reason) }
    }

    /// Makes a reading the station's latest, which the tree shows.
    pub fn publish(&self, reading: Reading, unit: &str) -> Reading {
        self.driver.was_working.set(self.driver.was_working.get() || reading.value.is_ok());
        self.driver.status.lock().latest = Some((reading.clone(), unit.into()));
        reading
    }

    async fn read_quantity(
        &self,
        description: &Description,
        quantity: &Quantity,
        options: &Options,
    ) -> Result<Reading, Reason> {
        let takes = description.measuring_time(quantity, options);
        if description.protocol == Protocol::TalkOnly {
            return self.printed_quantity(quantity, takes).await;
        }
        let family = Family::of(description);
        if family == Some(Family::Scanner) && quantity.query == "READ?" {
            return self.read_channel(description, quantity, options).await;
        }
        self.configure(description, quantity, options).await?;
        // A stopped or untriggered scope would measure its old picture again and again.
        if family.is_some_and(Family::gives_traces) {
            self.acquire().await?;
        }
        if description.protocol == Protocol::Adam {
            return self.read_module(description, quantity, options).await;
        }
        let query = self.fill(description, &quantity.query, options, "")?;
        // A query with no set-up of its own may set the instrument up, as MEAS? does.
        if quantity.configure.is_empty() {
            self.driver.configured.take();
        }
        let reply = self.transact(Request::reading(query.as_str(), takes)).await?;
        Ok(Reading {
            at: reply.measured_at,
            value: number_in(query.as_bytes(), &reply, quantity.field),
        })
    }

    /// Sets the instrument up for a quantity without measuring it.
    pub(crate) async fn configure_for(
        &self,
        quantity: &str,
        options: &Options,
    ) -> Result<(), Reason> {
        self.prepare().await?;
        let description = self.description()?;
        self.configure(&description, quantity_in(&description, quantity)?, options).await
    }

    async fn configure(
        &self,
        description: &Description,
        quantity: &Quantity,
        options: &Options,
    ) -> Result<(), Reason> {
        let messages =
            quantity.configure.iter().map(|template| self.fill(description, template, options, ""));
        let wanted = messages.collect::<Result<Vec<_>, _>>()?;
        let is_in_force = |(known, changes): &(Vec<String>, u64)| {
            *known == wanted && self.is_unchanged_since(*changes)
        };
        if wanted.is_empty() || self.driver.configured.borrow().as_ref().is_some_and(is_in_force) {
            return Ok(());
        }
        for message in &wanted {
            self.change(message, busy_with(message)).await?;
        }
        self.driver.configured.replace(Some((wanted, self.claim.changes())));
        Ok(())
    }
}
