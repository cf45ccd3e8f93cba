//! The views and panels stand in dockable tabs in the middle of the window.

use egui_dock::{DockArea, DockState, NodeIndex, TabViewer};
use fieldbench_core::Problem;

use crate::window::forms::station;
use crate::window::kit::theme::{self, Palette};
use crate::window::kit::{icons, widgets};
use crate::window::panels::Panels;
use crate::window::state::command::{Cx, Tab};
use crate::window::state::model::Model;
use crate::window::views::alarms::Alarms;
use crate::window::views::cycle::CycleEditor;
use crate::window::views::diagnostics::Diagnostics;
use crate::window::views::network::Network;
use crate::window::views::overview::Overview;
use crate::window::views::runs::Runs;

const USUAL_TAB_WIDTH: f32 = 116.0;

/// The tabs that are always there, in their order.
pub(crate) const FIXED: &[Tab] =
    &[Tab::Overview, Tab::Network, Tab::Cycle, Tab::Alarms, Tab::Runs, Tab::Diagnostics];

/// What each view remembers between frames. It starts afresh with each project.
#[derive(Default)]
pub(super) struct Views {
    pub(super) overview: Overview,
    pub(super) network: Network,
    cycle: CycleEditor,
    pub(super) alarms: Alarms,
    pub(super) diagnostics: Diagnostics,
    panels: Panels,
    runs: Runs,
}

impl Tab {
    fn title(&self, cx: &Cx<'_>) -> (&'static str, String) {
        match self {
            Self::Overview => (icons::CHART_LINE, "Overview".into()),
            Self::Network => (icons::TREE_STRUCTURE, "Network".into()),
            Self::Cycle => (icons::REPEAT, "Cycle".into()),
            Self::Alarms => (icons::BELL, "Alarms".into()),
            Self::Runs => (icons::CLOCK_COUNTER_CLOCKWISE, "Runs".into()),
            Self::Diagnostics => (icons::STETHOSCOPE, "Diagnostics".into()),
            Self::Panel(id) => match cx.model.project().station(id) {
                Some(found) => {
                    (station::icon(cx.model, found.station), found.station.label().into())
                }
                None => (icons::QUESTION, id.to_string()),
            },
        }
    }
}

pub(crate) struct Tabs {
    dock: DockState<Tab>,
    pub(super) views: Views,
}

impl Default for Tabs {
    fn default() -> Self {
        Self { dock: DockState::new(FIXED.to_vec()), views: Views::default() }
    }
}

impl Tabs {
    /// Shows the tab, opening it if need be.
    pub(crate) fn bring_up(&mut self, tab: Tab) {
        if self.dock.find_tab(&tab).is_none() {
            self.open(tab.clone());
        }
        if let Some(path) = self.dock.find_tab(&tab) {
            // The path was just found, so it is valid.
            let _ = self.dock.set_active_tab(path);
            self.dock.set_focused_node_and_surface(path.node_path());
            if let (Tab::Panel(_), Ok(leaf)) = (tab, self.dock.leaf_mut(path.node_path())) {
                // The dock clamps this, so a rough place brings the tab into view.
                leaf.scroll = -USUAL_TAB_WIDTH * path.tab.0.saturating_sub(1) as f32;
            }
        }
    }

    /// Brings the operator to a mistake.
    pub(super) fn point_to(&mut self, model: &Model, problem: &Problem) {
        if self.views.cycle.point_to(model, problem) {
            self.bring_up(Tab::Cycle);
        } else if self.views.alarms.point_to(model, problem) {
            self.bring_up(Tab::Alarms);
        } else {
            self.bring_up(Tab::Network);
        }
    }

    /// A panel joins the other panels; the first one gets a place beside the fixed tabs.
    fn open(&mut self, tab: Tab) {
        let beside = self.dock.find_tab_from(|open| matches!(open, Tab::Panel(_)));
        match beside.and_then(|path| self.dock.leaf_mut(path.node_path()).ok()) {
            Some(leaf) => leaf.append_tab(tab),
            None => {
                self.dock.main_surface_mut().split_right(NodeIndex::root(), 0.5, vec![tab]);
            }
        }
    }

    pub(super) fn show(&mut self, ui: &mut egui::Ui, cx: &mut Cx<'_>) {
        let is_gone =
            |tab: &Tab| matches!(tab, Tab::Panel(id) if cx.model.project().station(id).is_none());
        while let Some(path) = self.dock.find_tab_from(is_gone) {
            self.dock.remove_tab(path);
        }
        egui::CentralPanel::no_frame().show(ui, |ui| {
            DockArea::new(&mut self.dock)
                .style(theme::dock_style(ui.style(), Palette::of(ui)))
                .show_leaf_collapse_buttons(false)
                .show_leaf_close_all_buttons(false)
                .show_inside(ui, &mut Viewer { views: &mut self.views, cx });
        });
        self.views.panels.end_frame(cx);
    }
}

struct Viewer<'a, 'b> {
    views: &'a mut Views,
    cx: &'a mut Cx<'b>,
}

impl TabViewer for Viewer<'_, '_> {
    type Tab = Tab;

    fn id(&mut self, tab: &mut Tab) -> egui::Id {
        egui::Id::unique(&*tab)
    }

    fn title(&mut self, tab: &mut Tab) -> egui::WidgetText {
        let (icon, name) = tab.title(self.cx);
        format!("{icon} {name}").into()
    }

    fn on_tab_button(&mut self, tab: &mut Tab, response: &egui::Response) {
        let name = format!("{} tab", tab.title(self.cx).1);
        widgets::announce(response, egui::Role::Button, &name);
    }

    fn ui(&mut self, ui: &mut egui::Ui, tab: &mut Tab) {
        let (views, cx) = (&mut *self.views, &mut *self.cx);
        match tab {
            Tab::Overview => views.overview.show(ui, cx),
            Tab::Network => views.network.show(ui, cx),
            Tab::Cycle => views.cycle.show(ui, cx),
            Tab::Alarms => views.alarms.show(ui, cx),
            Tab::Runs => views.runs.show(ui, cx),
            Tab::Diagnostics => views.diagnostics.show(ui, cx),
            Tab::Panel(id) => views.panels.show(ui, cx, id),
        }
    }

    fn is_closeable(&self, tab: &Tab) -> bool {
        matches!(tab, Tab::Panel(_))
    }

    fn allowed_in_windows(&self, _: &mut Tab) -> bool {
        false
    }

    /// Each view scrolls the part of itself that needs to.
    fn scroll_bars(&self, _: &Tab) -> [bool; 2] {
        [false, false]
    }
}
