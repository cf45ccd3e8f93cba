//! A card's page shows its relays, or its digital ports, totaliser and DACs.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::instrument::Reason;
use fieldbench_core::instrument::class::Scanner;
use fieldbench_core::instrument::scanner::{Card, Multifunction, Port, Slot};
use fieldbench_core::project::{Section, Value};

use super::failure_banner;
use crate::window::kit::icons;
use crate::window::kit::theme::{self, Palette};
use crate::window::kit::widgets::{self, Field};
use crate::window::panels::add_to_cycle::add_button;
use crate::window::panels::controls::{group, readout, sides};
use crate::window::panels::cycle::Shown;
use crate::window::panels::item::Item;
use crate::window::panels::panel::Panel;
use crate::window::panels::watch::Watch;

const PAUSE: Duration = Duration::from_secs(2);
const KEY: egui::Vec2 = egui::vec2(40.0, 28.0);

enum State {
    /// The closed ones.
    Relays(Vec<u16>),
    Multifunction(Multifunction),
}

pub(super) struct CardPage {
    slot: Slot,
    /// With the count of changes and visits before it was read.
    state: Option<(State, u64)>,
    visits: u64,
    failure: Option<Reason>,
    watch: Watch<(State, u64)>,
}

impl CardPage {
    pub(super) fn new(slot: Slot) -> Self {
        Self { slot, state: None, visits: 0, failure: None, watch: Watch::default() }
    }

    /// A page is not read while another is shown.
    pub(super) fn outdate(&mut self) {
        self.visits += 1;
    }

    pub(super) fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>, is_scanning: bool) {
        if self.slot.card == Card::Other {
            let text = format!("The {} has no page. Use the console for it.", self.slot.model);
            return drop(ui.label(widgets::muted(text)));
        }
        let (slot, changes) = (self.slot.clone(), panel.state.changes + self.visits);
        let read = self.watch.poll(panel, PAUSE, async move |locked| {
            let scanner = Scanner::of(locked).await?;
            let state = match slot.card {
                Card::Multifunction => State::Multifunction(scanner.multifunction(&slot).await?),
                _ => State::Relays(scanner.closed_relays(&slot).await?),
            };
            Ok((state, changes))
        });
        match read {
            Some(Ok(state)) => (self.state, self.failure) = (Some(state), None),
            Some(Err(reason)) => self.failure = Some(reason),
            None => {}
        }
        if let Some(reason) = &self.failure {
            failure_banner(ui, "The card could not be read", reason);
        }
        let Some((state, read_at)) = &self.state else {
            return drop(ui.label(widgets::muted("Reading the card…")));
        };
        // A key sends the opposite of what it shows, so it waits until that is known to be so.
        let is_current = *read_at == changes && self.failure.is_none() && !panel.is_busy();
        match state {
            State::Relays(closed) => {
                widgets::card(ui, |ui| relays(ui, panel, &self.slot, closed, is_current));
            }
            State::Multifunction(state) => sides(ui, |ui, is_first| match is_first {
                true => {
                    state.ports.iter().for_each(|it| port(ui, panel, it, is_current, is_scanning))
                }
                false => analog(ui, panel, &self.slot, state.total, is_current),
            }),
        }
    }
}

fn key(ui: &mut Ui, text: &str, name: &str, is_on: bool, is_enabled: bool) -> bool {
    let palette = Palette::of(ui);
    let key = match is_on {
        true => {
            egui::Button::new(widgets::strong(text).color(palette.on_colour)).fill(palette.accent)
        }
        false => egui::Button::new(text),
    };
    widgets::named(ui.add_enabled(is_enabled, key.selected(is_on).min_size(KEY)), name).clicked()
}

fn relays(ui: &mut Ui, panel: &mut Panel<'_, '_>, slot: &Slot, closed: &[u16], is_current: bool) {
    let relay_item = |relay: &u16| Item::new("relay").with("relay", relay);
    let is_matrix = slot.card == Card::Matrix;
    let meaning = if is_matrix { "joins its row to its column" } else { "is a closed relay" };
    widgets::section_title(ui, &format!("{}: a lit key {meaning}", slot.model));
    egui::ScrollArea::horizontal().show(ui, |ui| {
        egui::Grid::new(("relays", slot.number)).spacing([4.0, 4.0]).show(ui, |ui| {
            for (row, relays) in (1..).zip(slot.relays().chunks(8)) {
                if is_matrix {
                    ui.label(widgets::muted(format!("Row {row}")));
                }
                for relay in relays {
                    let is_closed = closed.contains(relay);
                    if key(ui, &relay.to_string(), &format!("Relay {relay}"), is_closed, is_current)
                    {
                        let state = Value::Text(if is_closed { "OPEN" } else { "CLOS" }.into());
                        panel.set(relay_item(relay), state);
                    }
                }
                ui.end_row();
            }
        });
    });
    ui.horizontal_wrapped(|ui| {
        if widgets::button(ui, icons::POWER, "Open all").clicked() {
            let slot = slot.clone();
            panel.operate("Opening the relays", async move |locked| {
                Scanner::of(locked).await?.open_relays(&slot).await
            });
        }
        let add = ui.add_enabled_ui(!closed.is_empty(), |ui| add_button(ui, "closed relays"));
        if add.inner.clicked() {
            let step = |relay| panel.set_step(relay_item(relay), Value::Text("CLOS".into()));
            let steps = closed.iter().map(step).collect();
            panel.add_steps(Section::Setup, steps);
        }
        let list: Vec<_> = closed.iter().map(u16::to_string).collect();
        ui.label(widgets::muted(if list.is_empty() {
            "All are open.".into()
        } else {
            format!("Closed: {}", list.join(", "))
        }));
    });
}

fn port(ui: &mut Ui, panel: &mut Panel<'_, '_>, port: &Port, is_current: bool, is_scanning: bool) {
    let &Port { channel, is_output, byte, .. } = port;
    let item = Item::new("port").with("port", channel);
    let mut wanted = None;
    widgets::card(ui, |ui| {
        let direction = if is_output { "output" } else { "input" };
        widgets::section_title(ui, &format!("Port {channel}: {direction}, bit 7 first"));
        ui.horizontal_wrapped(|ui| {
            let Some(byte) = byte else {
                return drop(ui.label(widgets::muted("It is in the scan list.")));
            };
            ui.spacing_mut().item_spacing.x = 2.0;
            for bit in (0..8).rev() {
                let level = byte >> bit & 1;
                let (text, name) = (level.to_string(), format!("Bit {bit} of port {channel}"));
                if !is_output {
                    let lamp = egui::Button::new(text).selected(level == 1).min_size(KEY);
                    ui.add(lamp.sense(egui::Sense::hover()));
                } else if key(ui, &text, &name, level == 1, is_current) {
                    wanted = Some(byte ^ 1 << bit);
                }
            }
        });
        ui.horizontal_wrapped(|ui| {
            ui.label(widgets::muted("Drive with"));
            let driven = byte.filter(|_| is_output);
            let name = format!("Output of port {channel}");
            let field = Field::new(&name).width(64.0).hint("0–255").enter_only();
            let shown = driven.map(|byte| byte.to_string()).unwrap_or_default();
            let parse = |text: &str| {
                text.trim().parse().map_err(|_| "Enter a whole number from 0 to 255.".into())
            };
            wanted = field.parsed(ui, &shown, parse).or(wanted);
            let input = Item::new("digital").with("channel", channel);
            match driven.map(|byte| Value::Number(byte.into())) {
                Some(value) => panel.add_value_button(ui, &name, item.clone(), Some(value)),
                None => panel.add_reading_button(ui, &format!("port {channel}"), input),
            }
            let release = |ui: &mut Ui| ui.button("Make it an input");
            let release = ui.add_enabled_ui(is_output && !is_scanning, release).inner;
            let release = widgets::named(release, &format!("Make port {channel} an input"));
            if release.on_hover_text("This empties the instrument's reading memory.").clicked() {
                panel.operate("Making the port an input", async move |locked| {
                    Scanner::of(locked).await?.release_port(channel).await
                });
            }
        });
    });
    if let Some(byte) = wanted {
        panel.set(item, Value::Number(byte.into()));
    }
}

fn analog(
    ui: &mut Ui,
    panel: &mut Panel<'_, '_>,
    slot: &Slot,
    total: Option<f64>,
    is_current: bool,
) {
    let totaliser = slot.number + 3;
    widgets::card(ui, |ui| {
        widgets::section_title(ui, &format!("Totaliser {totaliser}"));
        ui.horizontal_wrapped(|ui| {
            if let Some(count) = total {
                let shown = Shown { value: Some(Ok(count)), is_stale: !is_current };
                readout(ui, &shown, "", 8, theme::DIGITS);
            } else {
                ui.label(widgets::muted("It is in the scan list, or set to clear when read."));
            }
            let clear = Item::new("clear_totaliser").with("totaliser", totaliser);
            panel.action_button(ui, "Clear the count", clear);
            panel.add_reading_button(ui, "total", Item::new("total").with("channel", totaliser));
        });
    });
    group(ui, "Analog outputs", |ui| {
        for dac in slot.dacs() {
            let (name, item) = (format!("DAC {dac}"), Item::new("dac").with("dac", dac));
            widgets::form_row(ui, &name, |ui| panel.addable_control(ui, &name, item));
        }
        widgets::form_row(ui, "Your ceiling", |ui| panel.ceiling_field(ui, "DAC ceiling", "dac"));
    });
}
