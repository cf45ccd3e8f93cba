//! A cycle takes one reading of one channel at a time.

use super::Scanner;
use crate::description::{Description, Quantity};
use crate::instrument::parser::Wanted;
use crate::instrument::raw::busy_with;
use crate::instrument::reply::{as_text, unreadable};
use crate::instrument::{Reading, Reason};
use crate::project::Options;
use crate::protocol::Request;

const SELECT: &str = "ROUT:SCAN ";

impl Scanner<'_> {
    /// A quantity with this query is a reading of one channel.
    pub(crate) const READ: &'static str = "READ?";

    /// Channels keep their set-up when they leave the scan list, so after the first pass a reading
    /// is one query. It counts only if it comes back with its own channel's number.
    pub(crate) async fn read_channel(
        &self,
        description: &Description,
        quantity: &Quantity,
        options: &Options,
    ) -> Result<Reading, Reason> {
        let channel = self.fill(description, "{channel}", options, "")?;
        let setup = self.fill_all(&quantity.configure, options)?;
        let takes = description.measuring_time(quantity, options);
        let attempt = async || {
            let (query, in_force) = self.set_channel_up(&channel, &setup).await?;
            let reply = self.transact(Request::reading(query, takes)).await?;
            let value = match as_text(reply.bytes.trim_ascii())?.split_once(',') {
                Some((value, returned)) if returned == channel => self.number_from(
                    value.as_bytes(),
                    &Wanted::from(Some(description)).in_unit(&quantity.unit),
                ),
                _ => return Err(unreadable(&reply.bytes)),
            };
            self.driver.configured.replace(Some((in_force, self.lock.changes())));
            Ok(Reading::of(reply.measured_at, value))
        };
        match attempt().await {
            // Somebody has been at the front panel.
            Err(Reason::Unreadable(_)) => attempt().await,
            outcome => outcome,
        }
    }

    /// Gives the query for the channel, and the messages that are in force once it is answered.
    async fn set_channel_up(
        &self,
        channel: &str,
        setup: &[String],
    ) -> Result<(String, Vec<String>), Reason> {
        let known = self.driver.configured.take().filter(|known| self.is_unchanged_since(known.1));
        let mut in_force = known.map(|known| known.0).unwrap_or_default();
        let mut selected = in_force.pop_if(|last| last.starts_with(SELECT));
        let list = format!("(@{channel})");
        if !setup.iter().all(|message| in_force.contains(message)) {
            for message in setup {
                self.change(message, busy_with(message)).await?;
            }
            in_force.retain(|message| !message.contains(&list));
            in_force.extend_from_slice(setup);
            selected = None;
        }
        let selection = format!("{SELECT}{list}");
        let query = match selected {
            Some(selected) if selected == selection => "READ?".into(),
            Some(_) => format!("{selection};:READ?"),
            // CONF has selected the channel, and switched the channel field off.
            None => "FORM:READ:CHAN ON;:READ?".into(),
        };
        in_force.push(selection);
        Ok((query, in_force))
    }
}
