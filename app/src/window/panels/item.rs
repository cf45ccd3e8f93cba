//! An item names one thing that a panel reads, sets or does.

use fieldbench_core::project::Options;

/// A setting, quantity or action of the description, with the options that it is meant with.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Item {
    pub(super) id: String,
    pub(super) options: Options,
}

impl Item {
    pub(super) fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), options: Options::new() }
    }

    pub(super) fn with(mut self, option: &str, value: impl ToString) -> Self {
        self.options.insert(option.into(), value.to_string());
        self
    }
}

impl From<&str> for Item {
    fn from(id: &str) -> Self {
        Self::new(id)
    }
}

impl From<&Item> for Item {
    fn from(item: &Item) -> Self {
        item.clone()
    }
}
