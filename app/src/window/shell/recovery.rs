//! Recovery keeps a copy of unsaved edits on disk, and offers it back after a crash.
//!
//! Each window has a folder of its own, which it holds a lock in. A folder that nobody holds was
//! left by a window that did not close properly.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fieldbench_core::files;
use fieldbench_core::project::{Project, ProjectFile};

use crate::window::kit::background::Background;
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets;
use crate::window::state::command::{Command, Cx, Departure};
use crate::window::state::model::Model;

const LOCK: &str = "lock";
const EDITS: &str = "unsaved.ron";
/// Holds the path of the project's own file, if it has one.
const ORIGIN: &str = "origin.txt";

/// A folder that this window holds.
struct LockedFolder {
    folder: PathBuf,
    lock: File,
}

impl LockedFolder {
    fn take(folder: PathBuf) -> std::io::Result<Self> {
        fs::create_dir_all(&folder)?;
        let lock = File::options().create(true).append(true).open(folder.join(LOCK))?;
        lock.try_lock()?;
        Ok(Self { folder, lock })
    }

    fn remove(self) {
        drop(self.lock);
        // What stays behind is offered again, which loses nothing.
        let _ = fs::remove_dir_all(self.folder);
    }
}

struct Orphan {
    held: LockedFolder,
    project: Project,
    origin: Option<PathBuf>,
}

#[derive(Default)]
pub(super) struct Recovery {
    root: PathBuf,
    own: Option<LockedFolder>,
    /// The state that is on disk, or on its way there.
    copied: Option<Arc<Project>>,
    copying: Option<Background<Result<Option<LockedFolder>, String>>>,
    offer: Option<Orphan>,
    /// Handed to the window, and kept until its own copy is on disk.
    accepted: Option<LockedFolder>,
}

fn find_orphan(root: &Path) -> Option<Orphan> {
    let folders = fs::read_dir(root).ok()?.flatten().map(|entry| entry.path());
    folders.filter_map(|folder| LockedFolder::take(folder).ok()).find_map(|held| {
        let project = ProjectFile::open(held.folder.join(EDITS)).ok()?.project;
        let origin =
            fs::read_to_string(held.folder.join(ORIGIN)).ok().filter(|path| !path.is_empty());
        Some(Orphan { held, project, origin: origin.map(PathBuf::from) })
    })
}

fn copy(
    root: &Path,
    held: Option<LockedFolder>,
    project: &Project,
    origin: &str,
) -> anyhow::Result<LockedFolder> {
    let name =
        format!("{}-{}", chrono::Local::now().format("%Y%m%d-%H%M%S%.f"), std::process::id());
    let held = held.map_or_else(|| LockedFolder::take(root.join(name)), Ok)?;
    files::write_whole(&held.folder.join(ORIGIN), origin.as_bytes())?;
    project.save(&held.folder.join(EDITS))?;
    Ok(held)
}

impl Recovery {
    pub(super) fn new(model: &Model) -> Self {
        let root = model.places.settings.join("recovery");
        Self { offer: find_orphan(&root), root, ..Self::default() }
    }

    /// Brings the copy in line with the project. Gives a complaint if that has failed.
    pub(super) fn keep_up(&mut self, context: &egui::Context, model: &Model) -> Option<Toast> {
        match Background::finish(&mut self.copying) {
            Some(Err(cause)) => {
                let complaint = format!("Unsaved changes would not survive a crash: {cause}");
                return Some(Toast::error(complaint));
            }
            Some(Ok(held)) => {
                self.own = held;
                if let Some(accepted) = self.accepted.take_if(|_| self.own.is_some()) {
                    accepted.remove();
                }
            }
            None => {}
        }
        let unsaved = Some(model.document.project()).filter(|_| model.document.is_modified());
        if self.copying.is_none()
            && unsaved.map(Arc::as_ptr) != self.copied.as_ref().map(Arc::as_ptr)
        {
            self.copied = unsaved.cloned();
            let (root, held, project) = (self.root.clone(), self.own.take(), self.copied.clone());
            let origin = model.document.path().and_then(|path| std::path::absolute(path).ok());
            let origin = origin.unwrap_or_default();
            let work = move || match project {
                Some(project) => copy(&root, held, &project, &origin.to_string_lossy())
                    .map(Some)
                    .map_err(|error| error.to_string()),
                None => Ok(held.map(LockedFolder::remove).and(None)),
            };
            self.copying = Some(Background::start(context, work));
        }
        None
    }

    /// Call when the user has saved the edits or chosen to lose them, and the window closes.
    pub(super) fn discard(&mut self) {
        let last = self.copying.take().and_then(Background::wait).and_then(Result::ok).flatten();
        last.or(self.own.take()).into_iter().for_each(LockedFolder::remove);
    }

    pub(super) fn show(&mut self, context: &egui::Context, cx: &mut Cx<'_>) {
        let Some(orphan) = &self.offer else { return };
        let (mut is_restored, mut is_discarded) = (false, false);
        let dialog = widgets::dialog(context, "Restore unsaved changes?", 440.0, |ui| {
            let file = orphan.origin.as_ref().map(|path| path.display().to_string());
            let name = file.unwrap_or_else(|| orphan.project.name.clone());
            let name = if name.is_empty() { "a new project" } else { &name };
            ui.label(format!("Fieldbench ended before your changes to {name} were saved."));
            widgets::dialog_buttons(ui, |ui| {
                is_restored = widgets::primary_button(ui, "", "Restore").clicked();
                is_discarded = widgets::button(ui, "", "Discard").clicked();
            });
        });
        let is_over = is_restored || is_discarded || dialog.is_closed();
        let Some(Orphan { held, project, origin }) = self.offer.take_if(|_| is_over) else {
            return;
        };
        if is_restored {
            cx.send(Command::Depart(Departure::Unsaved(Box::new(project), origin)));
            self.accepted = Some(held);
        } else if is_discarded {
            held.remove();
        }
    }
}

#[cfg(test)]
mod tests {
    use fieldbench_core::project::ProjectFile;

    use crate::window::testing::TestWindow;

    fn edited_demo() -> TestWindow {
        let mut window = TestWindow::open("demo");
        window.click("Link settings of Bench");
        window.enter("Link name", "Cellar");
        window.click("Apply");
        window
    }

    fn reopened(window: TestWindow) -> TestWindow {
        let TestWindow { harness, home } = window;
        drop(harness);
        TestWindow::on_file(ProjectFile::open("balance").unwrap(), home)
    }

    #[test]
    fn edits_are_offered_back_after_a_window_that_never_quit() {
        let mut window = reopened(edited_demo());
        window.click("Restore");
        window.pass(1.0);
        assert_eq!(window.model().project().links[0].root.name, "Cellar");
        assert!(window.model().document.is_modified());
        assert_eq!(std::fs::read_dir(window.home.path().join("recovery")).unwrap().count(), 1);
    }

    #[test]
    fn edits_that_were_discarded_on_quitting_are_not_offered() {
        let mut window = edited_demo();
        window.choose("Project menu", "Quit");
        window.click("Discard changes");
        window.pass(1.0);
        assert!(!reopened(window).shows("Restore"));
    }
}
