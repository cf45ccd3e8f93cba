//! The document is the open project, with its history of edits.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fieldbench_core::Problem;
use fieldbench_core::project::{Project, ProjectFile};

const UNDO_STEPS: usize = 200;

/// A state of the project, with the name of the edit that left it.
pub(crate) type Snapshot = (String, Arc<Project>);

#[derive(Default)]
pub(crate) struct Document {
    /// What the file left out, until a Start has told of it.
    pub(crate) assumptions: Vec<Problem>,
    project: Arc<Project>,
    /// `None` until it has been saved, and for a built-in project.
    path: Option<PathBuf>,
    saved: Arc<Project>,
    is_modified: bool,
    undo: VecDeque<Snapshot>,
    redo: Vec<Snapshot>,
}

impl Document {
    pub(crate) fn of(file: ProjectFile) -> Self {
        Self { assumptions: file.assumptions(), ..Self::new(file.project, file.path) }
    }

    pub(crate) fn new(project: Project, path: Option<PathBuf>) -> Self {
        let project = Arc::new(project);
        Self { saved: project.clone(), project, path, ..Self::default() }
    }

    /// A project that is not in any file as it stands.
    pub(crate) fn unsaved(project: Project, path: Option<PathBuf>) -> Self {
        Self { saved: Arc::default(), is_modified: true, ..Self::new(project, path) }
    }

    pub(crate) fn project(&self) -> &Arc<Project> {
        &self.project
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub(crate) fn is_modified(&self) -> bool {
        self.is_modified
    }

    /// `saved` is the state that was written, which edits may have passed since.
    pub(crate) fn mark_saved(&mut self, saved: Arc<Project>, path: PathBuf) {
        self.is_modified = saved != self.project;
        (self.saved, self.path) = (saved, Some(path));
    }

    fn replace(&mut self, project: Arc<Project>) -> Arc<Project> {
        self.is_modified = project != self.saved;
        std::mem::replace(&mut self.project, project)
    }

    pub(crate) fn edit(&mut self, name: String, edited: Project) {
        if self.undo.len() == UNDO_STEPS {
            self.undo.pop_front();
        }
        let before = self.replace(Arc::new(edited));
        self.undo.push_back((name, before));
        self.redo.clear();
    }

    /// The name of the edit that an undo would take back, and the project as it would be.
    pub(crate) fn next_undo(&self) -> Option<&Snapshot> {
        self.undo.back()
    }

    pub(crate) fn next_redo(&self) -> Option<&Snapshot> {
        self.redo.last()
    }

    pub(crate) fn undo(&mut self) {
        if let Some((name, project)) = self.undo.pop_back() {
            let undone = self.replace(project);
            self.redo.push((name, undone));
        }
    }

    pub(crate) fn redo(&mut self) {
        if let Some((name, project)) = self.redo.pop() {
            let before = self.replace(project);
            self.undo.push_back((name, before));
        }
    }
}
