//! Each instrument has a panel. A [`View`] draws one class of instrument through a [`Panel`], which
//! reads what the view shows, sends what the operator changes, and keeps both away from a running
//! cycle.

mod add_to_cycle;
mod console;
mod controls;
mod counter;
mod cycle;
mod errors;
mod export;
mod frame;
mod generated;
mod generator;
mod history;
mod item;
mod meter;
mod modules;
mod operations;
mod panel;
mod polling;
mod scanner;
mod sketch;
mod supply;
#[cfg(test)]
mod tests;
mod traces;
mod watch;

use std::collections::HashMap;

use fieldbench_core::description::Class;
use fieldbench_core::project::StationId;

use self::console::Console;
use self::generated::Generated;
use self::panel::{Panel, PanelState};
use crate::window::kit::toasts::Toast;
use crate::window::state::command::Cx;

/// A view draws one class's controls, in a scrolling column that may be 300 points wide.
trait View {
    fn show(&mut self, ui: &mut egui::Ui, panel: &mut Panel<'_, '_>);
}

/// This table gives each class its view.
fn view_for(class: &Class) -> Option<Box<dyn View>> {
    Some(match class {
        Class::Meter(_) => Box::<meter::MeterView>::default(),
        Class::Supply(_) => Box::<supply::SupplyView>::default(),
        Class::Generator(_) => Box::<generator::GeneratorView>::default(),
        Class::Scope(_) => Box::<traces::Scope>::default(),
        Class::Logic(_) => Box::<traces::Logic>::default(),
        Class::Scanner(_) => Box::<scanner::Scanner>::default(),
        Class::Counter(_) => Box::<counter::CounterView>::default(),
        Class::Module(_) => Box::new(modules::ModuleView),
        _ => return None,
    })
}

#[derive(Default)]
struct Opened {
    state: PanelState,
    /// With the model that it was made for.
    view: Option<(String, Box<dyn View>)>,
    console: Console,
    shows_console: bool,
    was_drawn: bool,
}

#[derive(Default)]
pub(super) struct Panels(HashMap<StationId, Opened>);

impl Panels {
    pub(super) fn show(&mut self, ui: &mut egui::Ui, cx: &mut Cx<'_>, id: &StationId) {
        let model = cx.model;
        let Some(station) = model.project().station(id).map(|found| found.station) else { return };
        let description = model.recognised(station);
        let opened = self.0.entry(id.clone()).or_default();
        if opened.view.as_ref().map(|view| &view.0) != description.map(|known| &known.model) {
            opened.view = description.map(|known| {
                let view = known.class.as_ref().and_then(view_for);
                (known.model.clone(), view.unwrap_or_else(|| Box::<Generated>::default()))
            });
            opened.state.polling = Default::default();
        }
        opened.was_drawn = true;
        let Opened { state, view, console, shows_console, .. } = opened;
        let mut panel = Panel::new(cx, station, description, state);
        frame::show(ui, &mut panel, shows_console, |ui, panel, shows_console| match view {
            Some((_, view)) if !shows_console => {
                egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| view.show(ui, panel));
            }
            _ => console.show(ui, panel),
        });
        panel.finish(ui.ctx());
    }

    /// Stops the polling of panels that were not drawn, and tells of failures that they cannot
    /// show.
    pub(super) fn end_frame(&mut self, cx: &mut Cx<'_>) {
        self.0.retain(|id, opened| {
            let Some(found) = cx.model.project().station(id) else { return false };
            if !std::mem::take(&mut opened.was_drawn) {
                opened.state.was_hidden = true;
                opened.state.polling.stop();
                if let Some(failure) = opened.state.collect() {
                    cx.toast(Toast::error(format!("{}: {failure}", found.station.label())));
                }
            }
            true
        });
    }
}
