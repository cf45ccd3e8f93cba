//! This module works the settings and actions in a description.

use std::time::Duration;

use super::class::Module;
use super::locked::Busy;
use super::{LockedInstrument, Reason, reply};
use crate::description::{Description, Protocol};
use crate::project::{Options, Value};

impl LockedInstrument {
    /// Changes a setting. A value outside its limits, or above the user's ceiling, is not sent.
    pub async fn set(&self, setting: &str, options: &Options, value: &Value) -> Result<(), Reason> {
        let (message, takes) = self.setting_message(setting, options, value).await?;
        let work = async {
            self.check_ceilings(message.as_bytes(), true).await?;
            self.change(&message, Busy::About(takes)).await
        };
        self.or_at_once(&message, work.await).await?;
        self.log_write(&message);
        Ok(())
    }

    /// The message that would change a setting, and how long the instrument would be busy with it.
    pub(crate) async fn setting_message(
        &self,
        id: &str,
        options: &Options,
        value: &Value,
    ) -> Result<(String, Duration), Reason> {
        let description = self.description_on_contact().await?;
        let setting = description
            .setting(id)
            .ok_or_else(|| Reason::NotDescribed(format!("the setting \"{id}\"")))?;
        self.check_output_allowed(setting.output)?;
        let mut spelled = setting.spell(value, setting.ceiling(&self.driver.station()))?;
        if description.protocol == Protocol::Adam {
            spelled = Module(self).module_data(&description, setting, &spelled).await?;
        }
        Ok((self.fill(&description, &setting.write, options, &spelled)?, setting.takes))
    }

    /// Asks the instrument for a setting's present value.
    pub async fn get(&self, id: &str, options: &Options) -> Result<Value, Reason> {
        self.prepare().await?;
        self.read_setting(&*self.description()?, id, options).await
    }

    pub(super) async fn read_setting(
        &self,
        description: &Description,
        id: &str,
        options: &Options,
    ) -> Result<Value, Reason> {
        let setting = description.setting(id).filter(|setting| !setting.read.is_empty());
        let setting =
            setting.ok_or_else(|| Reason::NotDescribed(format!("a query for \"{id}\"")))?;
        if description.protocol == Protocol::Adam {
            return Module(self).module_setting(description, setting, options).await;
        }
        let query = self.fill(description, &setting.read, options, "")?;
        let value =
            reply::ask_setting(description, setting, query, async |it| self.transact(it).await)
                .await;
        if matches!(value, Err(Reason::Unreadable(_))) {
            self.driver.protocol.doubt_reply();
        }
        value
    }

    /// Carries out an action in the description.
    pub async fn act(&self, id: &str, options: &Options) -> Result<(), Reason> {
        let description = self.description_on_contact().await?;
        let action = description
            .action(id)
            .ok_or_else(|| Reason::NotDescribed(format!("the action \"{id}\"")))?;
        self.check_output_allowed(action.output)?;
        let message = self.fill(&description, &action.send, options, "")?;
        self.check_ceilings(message.as_bytes(), !action.output).await?;
        self.change(&message, Busy::About(action.takes)).await?;
        self.log_write(&message);
        Ok(())
    }
}
