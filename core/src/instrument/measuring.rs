//! This module takes readings of the quantities in a description.

use fieldbench_wire::Exception;

use super::class::trace::Tracer;
use super::class::{Module, Scanner};
use super::parser::Wanted;
use super::raw::busy_with;
use super::talker::Talker;
use super::{LockedInstrument, Reading, Reason};
use crate::description::{Description, Protocol, Quantity};
use crate::project::Options;
use crate::protocol::{Failure, Request};

fn quantity_in<'a>(description: &'a Description, id: &str) -> Result<&'a Quantity, Reason> {
    description.quantity(id).ok_or_else(|| Reason::NotDescribed(format!("the quantity \"{id}\"")))
}

impl LockedInstrument {
    /// Takes one reading of a quantity in the description.
    pub async fn measure(&self, quantity: &str, options: &Options) -> Reading {
        let (reading, unit) = self.measure_aside(quantity, options).await;
        self.publish(reading, &unit)
    }

    /// Gives the reading and its unit, without making it the station's latest.
    pub async fn measure_aside(&self, quantity: &str, options: &Options) -> (Reading, String) {
        let outcome = async {
            self.prepare().await?;
            let description = self.description()?;
            let quantity = quantity_in(&description, quantity)?;
            Ok((self.read_quantity(&description, quantity, options).await?, quantity.unit.clone()))
        };
        match outcome.await {
            Ok(reading_and_unit) => reading_and_unit,
            Err(reason) => {
                let reading = self.failed(reason);
                self.look_into_silence(&reading).await;
                (reading, String::new())
            }
        }
    }

    /// Finds out in this pass whether an instrument that has fallen silent is off, so that it delays
    /// no second one.
    async fn look_into_silence(&self, reading: &Reading) {
        // A slave stays busy while it waits for an instrument that went off in mid-message.
        let is_silent = matches!(&reading.value, Err(Reason::Bus(failure))
            if self.is_instrument_silent(failure) || *failure == Failure::Refused(Exception::Busy));
        if is_silent && self.run.is_some() && self.driver.is_reachable() {
            // If it is off, this has it left out.
            self.driver.forget_state();
            let _ = Box::pin(self.prepare()).await;
        }
    }

    pub(super) fn failed(&self, reason: Reason) -> Reading {
        Reading::new(self.now(), Err(reason))
    }

    /// Makes a reading the station's latest, which the tree shows.
    pub fn publish(&self, reading: Reading, unit: &str) -> Reading {
        self.driver.was_working.set(self.driver.was_working.get() || reading.value.is_ok());
        let is_anonymous = reading.value.is_ok() && self.driver.status.lock().identity.is_empty();
        self.driver.is_anonymous.update(|was| was || is_anonymous);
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
            return Talker(self).printed_quantity(description, quantity, takes).await;
        }
        if description.is_scanner() && quantity.query == Scanner::READ {
            return Scanner(self).read_channel(description, quantity, options).await;
        }
        if description.protocol == Protocol::Adam {
            self.configure(quantity, options).await?;
            return Module(self).read_module(description, quantity, options).await;
        }
        let mut source = self.fill_all(&quantity.configure, options)?;
        source.push(self.fill(description, &quantity.query, options, "")?);
        let query = source.last().map_or("", String::as_str);
        let request = Request::reading(query, takes)
            .clearing(quantity.clears)
            .with_reply_length(quantity.length);
        let ask = async || {
            self.prepare().await?;
            self.configure(quantity, options).await?;
            // A stopped or untriggered scope would measure its old picture again and again.
            if description.gives_traces() {
                Tracer(self).acquire().await?;
            }
            // A query with no set-up of its own may set the instrument up, as MEAS? does.
            if quantity.configure.is_empty() {
                self.driver.configured.take();
            }
            self.transact(request.clone()).await
        };
        let reply = match self.shared_reply(&source, quantity.field) {
            Some(reply) => reply,
            None => {
                let reply = Box::pin(self.ask_after_set_up(&request, ask)).await?;
                self.share_reply(&source, quantity.field, &reply);
                reply
            }
        };
        let wanted = Wanted::from(Some(description)).quantity(quantity);
        Ok(self.reading_in(query.as_bytes(), &reply, wanted))
    }

    /// Sets the instrument up for a quantity without measuring it.
    pub(crate) async fn configure_for(
        &self,
        quantity: &str,
        options: &Options,
    ) -> Result<(), Reason> {
        self.prepare().await?;
        let description = self.description()?;
        self.configure(quantity_in(&description, quantity)?, options).await
    }

    async fn configure(&self, quantity: &Quantity, options: &Options) -> Result<(), Reason> {
        let wanted = self.fill_all(&quantity.configure, options)?;
        let is_in_force = |(known, changes): &(Vec<String>, u64)| {
            *known == wanted && self.is_unchanged_since(*changes)
        };
        if wanted.is_empty() || self.driver.configured.borrow().as_ref().is_some_and(is_in_force) {
            return Ok(());
        }
        let epoch = self.driver.protocol.epoch();
        for message in &wanted {
            self.change(message, busy_with(message)).await?;
        }
        // A restart between two of the messages has undone the first.
        if self.driver.protocol.epoch() != epoch {
            for message in &wanted {
                self.change(message, busy_with(message)).await?;
            }
        }
        self.driver.configured.replace(Some((wanted, self.lock.changes())));
        Ok(())
    }
}
