//! A project is opened from a RON file, and saved to one.

use std::path::{Path, PathBuf};

use super::{Project, builtin};
use crate::files::Problem;
use crate::files::{self, FileError, ron};

/// A project file is a project with the text it was read from, so a problem can be given its line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProjectFile {
    pub project: Project,
    /// `None` for a built-in project.
    pub path: Option<PathBuf>,
    name: String,
    text: String,
}

impl ProjectFile {
    /// Gives the names that open the built-in example projects.
    pub fn builtin_names() -> impl Iterator<Item = &'static str> {
        builtin::PROJECTS.iter().map(|(name, _)| *name)
    }

    /// Opens a built-in project by its name, or else a file. Nothing is ever written.
    pub fn open(name: impl AsRef<Path>) -> Result<Self, FileError> {
        let path = name.as_ref();
        if let Some((name, text)) =
            builtin::PROJECTS.iter().find(|(name, _)| path.as_os_str() == *name)
        {
            return Self::parse(name, text);
        }
        if path.extension().is_none() && !path.exists() {
            let names = Self::builtin_names().collect::<Vec<_>>().join(", ");
            let cause = format!("no such file or built-in project; the built-in ones are {names}");
            return Err(FileError::new(path.display(), cause));
        }
        let file = Self::parse(&path.display().to_string(), &files::read_text(path)?)?;
        Ok(Self { path: Some(path.to_owned()), ..file })
    }

    /// Reads a project from text, which errors call `name`. It is refused if its stations cannot be
    /// told apart; other mistakes are left for [`Project::problems`], to be mended in the window.
    pub fn parse(name: &str, text: &str) -> Result<Self, FileError> {
        let project: Project = ron::parse(name, text)?;
        let file = Self { project, path: None, name: name.into(), text: text.into() };
        match super::structure::problems(&file.project).first() {
            Some(problem) => Err(file.blame(problem)),
            None => Ok(file),
        }
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// Turns a problem into an error that names its file and line.
    pub fn blame(&self, problem: &Problem) -> FileError {
        ron::blame(&self.name, &self.text, &problem.place, &problem.text)
    }
}

impl Project {
    /// Gives the text of the project's file.
    pub fn to_ron(&self) -> Result<String, FileError> {
        ron::print(self).map_err(|error| FileError::new(&self.name, error))
    }

    /// Saves the project, replacing the file whole or not at all.
    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        let text = self.to_ron()?;
        // What could not be opened again must not replace what can.
        ProjectFile::parse(&path.display().to_string(), &text)?;
        files::write_whole(path, text.as_bytes())
    }
}
