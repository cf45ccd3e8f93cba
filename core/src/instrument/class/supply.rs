//! Some supplies apply commands to a selected output, which another program expects to find again.

use crate::description::{Class, SelectionSyntax};
use crate::instrument::message::{Message, Unit};
use crate::project::Options;

/// This setting chooses which output the commands are about.
const SELECTED: &str = "selected";

/// This is the output that a gateway's client has selected.
#[derive(Default)]
pub(crate) enum Selection {
    #[default]
    NotMade,
    /// With the command that makes it again.
    Made(Vec<u8>),
    /// It could not be read back, so the client must select again once others have used the instrument.
    Unknown,
}

handle! {
    /// This handle follows the selection of any instrument that has one.
    pub(crate) Supply
}

impl Supply<'_> {
    fn syntax(&self) -> SelectionSyntax {
        match self.driver.description().as_ref().and_then(|known| known.class.as_ref()) {
            Some(Class::Supply(roles)) => roles.selection.clone(),
            _ => SelectionSyntax::default(),
        }
    }

    pub(crate) fn may_select(&self, unit: &Unit) -> bool {
        self.syntax().changed_by.iter().any(|keyword| {
            keyword.ends_with('?') == unit.is_query
                && unit.starts_with_any(&[keyword.trim_end_matches('?')])
        })
    }

    /// Gives the selection that the message has left, unless it cannot have changed it.
    pub(crate) async fn selection_after(
        &self,
        message: &Message,
        is_accepted: bool,
    ) -> Option<Selection> {
        let description = self.driver.description()?;
        let setting = description.setting(SELECTED)?;
        let unit = message.units().filter(|unit| self.may_select(unit)).last()?;
        if is_accepted && unit.fits(&self.syntax().header) {
            return Some(Selection::Made(unit.text()));
        }
        if message.goes_local() {
            return Some(Selection::Unknown);
        }
        let value = self.get(SELECTED, &Options::new()).await.ok();
        let command =
            value.and_then(|it| Some(setting.write.replace("{}", &setting.spell(&it, None).ok()?)));
        Some(command.map_or(Selection::Unknown, |command| Selection::Made(command.into())))
    }
}
