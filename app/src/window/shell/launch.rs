//! This module opens the window, or says why it cannot.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use eframe::Renderer;
use fieldbench_core::Session;
use fieldbench_core::project::ProjectFile;

use super::app::App;
use crate::interrupt::Interrupts;
use crate::places::Places;
use crate::window::kit::toasts::Toast;
use crate::window::state::model::Model;
use crate::window::state::preferences::Preferences;

const WITHOUT_A_WINDOW: &str =
    "Everything but the window works without one: try `fieldbench run demo --cycles 5`.";
const LIBRARIES: &str = "On Debian or Ubuntu the window needs: sudo apt-get install \
    libxkbcommon-x11-0 libxcursor1 libxi6 libxrandr2 libx11-xcb1 libgl1 libegl1 libgl1-mesa-dri";

/// Opens `project`, else the last one, else the demo.
pub(crate) fn open(project: Option<&Path>) -> anyhow::Result<()> {
    let places = Places::find();
    // So that whoever is told to put a description there finds it. Nothing else needs it.
    let _ = std::fs::create_dir_all(places.instruments());
    let preferences = Preferences::load(&places);
    let (file, complaint) = match (project, preferences.recent.first()) {
        (Some(path), _) => (ProjectFile::open(path)?, None),
        (None, Some(last)) => match ProjectFile::open(last) {
            Ok(file) => (file, None),
            Err(error) => (
                ProjectFile::open("demo")?,
                Some(format!("The last project could not be opened. {error}")),
            ),
        },
        (None, None) => (ProjectFile::open("demo")?, None),
    };
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let needs_display = cfg!(all(unix, not(target_os = "macos")));
    if needs_display && !["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"].into_iter().any(is_set) {
        anyhow::bail!(
            "there is no display: neither DISPLAY nor WAYLAND_DISPLAY is set.\n{WITHOUT_A_WINDOW}"
        );
    }
    let mut causes = Vec::new();
    for renderer in [Renderer::Wgpu, Renderer::Glow] {
        let create = |context: &egui::Context| -> anyhow::Result<App> {
            let (for_jobs, for_signals) = (context.clone(), context.clone());
            let wake = move || for_jobs.request_repaint();
            let session = Session::start(&file.project, &places.library(), wake)?;
            let model = Model::new(file.clone(), session, places.clone(), preferences.clone());
            let mut app = App::new(context, model);
            app.quit_on(Interrupts::catch(move || for_signals.request_repaint())?);
            if project.is_none() && file.path.is_none() {
                app.offer_welcome();
            }
            complaint.iter().for_each(|text| app.toast(Toast::error(text)));
            Ok(app)
        };
        match show(renderer, create) {
            Ok(()) => return Ok(()),
            Err(cause) if causes.contains(&cause) => {}
            Err(cause) => causes.push(cause),
        }
    }
    let libraries = if needs_display { format!("{LIBRARIES}\n") } else { String::new() };
    anyhow::bail!(
        "the window cannot be opened: {}.\n{libraries}{WITHOUT_A_WINDOW}",
        causes.join("; ")
    )
}

/// Fails only if the window never came up.
fn show(
    renderer: Renderer,
    create: impl FnOnce(&egui::Context) -> anyhow::Result<App>,
) -> Result<(), String> {
    let icon = eframe::icon_data::from_png_bytes(include_bytes!("../../../../assets/icon.png"));
    let viewport = egui::ViewportBuilder::default()
        .with_title("Fieldbench")
        .with_app_id("fieldbench")
        .with_icon(icon.unwrap_or_default())
        .with_inner_size([1280.0, 720.0])
        .with_min_inner_size([900.0, 520.0]);
    let options = eframe::NativeOptions { viewport, renderer, ..Default::default() };
    // A missing system library shows as a panic inside winit, which must read as a plain error.
    let mut usual_hook = Some(std::panic::take_hook());
    std::panic::set_hook(Box::new(|_| {}));
    let creator: eframe::AppCreator<'_> = Box::new(|creation| {
        usual_hook.take().into_iter().for_each(std::panic::set_hook);
        Ok(Box::new(create(&creation.egui_ctx)?))
    });
    let run = || eframe::run_native("fieldbench", options, creator);
    let outcome = catch_unwind(AssertUnwindSafe(run));
    let never_came_up = usual_hook.map(std::panic::set_hook).is_some();
    match outcome {
        Ok(Ok(())) => Ok(()),
        Ok(Err(error)) => Err(without_source_path(&error.to_string())),
        Err(panic) if never_came_up => {
            let formatted = panic.downcast_ref::<String>().map(String::as_str);
            let text = formatted.or(panic.downcast_ref::<&str>().copied());
            Err(without_source_path(text.unwrap_or("a graphics library failed")))
        }
        Err(panic) => std::panic::resume_unwind(panic),
    }
}

/// winit's messages start with the place in its source that made them.
fn without_source_path(message: &str) -> String {
    let after_place = message.split_once(".rs:").and_then(|(_, rest)| rest.split_once(": "));
    let cause = after_place.map_or(message, |split| split.1);
    cause.trim_end_matches('.').to_owned()
}
