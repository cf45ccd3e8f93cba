//! The library holds the built-in descriptions and the user's own.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::Description;
use crate::files::{self, FileError, Place, ron};

macro_rules! embedded {
    ($($file:literal),* $(,)?) => {
        &[$(($file, include_str!(concat!("../../../assets/instruments/", $file)))),*]
    };
}

const BUILTIN: &[(&str, &str)] = embedded![
    "hp34401a.ron",
    "hp33120a.ron",
    "hpe3631a.ron",
    "hp34970a.ron",
    "hp54601a.ron",
    "hp54620a.ron",
    "hp53131a.ron",
    "hp53131a-gpib.ron",
    "adam4017.ron",
    "adam4021.ron",
    "adam4050.ron",
    "adam4080.ron",
    "fluke45.ron",
    "fluke289.ron",
    "owon-xdm.ron",
    "scpi-meter.ron",
    "scpi-supply.ron",
];

/// A library holds the descriptions that come with Fieldbench, and the user's own. It is cheap to
/// clone.
#[derive(Clone, Debug)]
pub struct Library {
    /// The user's come first, so they win.
    descriptions: Arc<[Description]>,
    /// How many of them are the user's.
    own: usize,
    faults: Arc<[FileError]>,
}

impl Description {
    /// Reads and checks a description. `file` is what errors call the text.
    pub fn parse(file: &str, text: &str) -> Result<Self, FileError> {
        let description: Self = ron::parse(file, text)?;
        match description.problems(&Place::default()).first() {
            Some(problem) => Err(ron::blame(file, text, &problem.place, &problem.text)),
            None => Ok(description),
        }
    }
}

impl Library {
    /// Gives only the descriptions that come with Fieldbench.
    pub fn builtin() -> Self {
        Self::collect(std::iter::empty())
    }

    /// Adds the `.ron` files in a folder, which need not exist. A faulty file is left out and
    /// reported in [`faults`](Self::faults).
    pub fn with_folder(folder: &Path) -> Self {
        let entries =
            std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let is_description = |path: &Path| {
            let hidden =
                path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ron"))
                && !hidden
        };
        let mut paths: Vec<_> = entries.filter(|path| is_description(path)).collect();
        paths.sort();
        let mut files_by_model = HashMap::new();
        Self::collect(paths.iter().map(|path| {
            let description =
                Description::parse(&path.display().to_string(), &files::read_text(path)?)?;
            match *files_by_model.entry(description.model.to_lowercase()).or_insert(path) {
                first if first == path => Ok(description),
                first => {
                    let cause = format!(
                        "left out, as {} describes the model \"{}\" too",
                        first.display(),
                        description.model
                    );
                    Err(FileError::new(path.display(), cause))
                }
            }
        }))
    }

    fn collect(own: impl Iterator<Item = Result<Description, FileError>>) -> Self {
        let (mut descriptions, mut faults) = (Vec::<Description>::new(), Vec::new());
        let mut add = |outcome: Result<Description, FileError>| {
            match outcome {
                Ok(new) if descriptions.iter().any(|known| known.model == new.model) => {}
                Ok(new) => descriptions.push(new),
                Err(fault) => faults.push(fault),
            }
            descriptions.len()
        };
        let own = own.map(&mut add).max().unwrap_or_default();
        for (file, text) in BUILTIN {
            add(Description::parse(file, text));
        }
        Self { descriptions: descriptions.into(), own, faults: faults.into() }
    }

    /// Tells whether this is one of Fieldbench's own, and no replacement by the user or a project.
    pub fn is_builtin(&self, description: &Description) -> bool {
        self.descriptions.iter().skip(self.own).any(|builtin| std::ptr::eq(builtin, description))
    }

    /// Gives the reason for each file that was left out.
    pub fn faults(&self) -> &[FileError] {
        &self.faults
    }

    /// The descriptions that every project shares, the user's own first.
    pub(crate) fn shared(&self) -> &[Description] {
        &self.descriptions
    }
}
