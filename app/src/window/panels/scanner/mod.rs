//! A scanner's panel has a page for the scan, and one for each card.

mod cards;
mod results;
mod scan;
mod table;

use std::collections::BTreeMap;
use std::time::Duration;

use egui::Ui;
use fieldbench_core::instrument::scanner::{Card, Slot};
use fieldbench_core::instrument::{Reason, class};

use self::cards::CardPage;
use self::scan::ScanPage;
use super::View;
use super::controls::readout;
use super::errors::in_words;
use super::panel::Panel;
use super::watch::Watch;
use crate::window::forms::fields::error_banner;
use crate::window::kit::{theme, widgets};

const AFTER_A_FAILURE: Duration = Duration::from_secs(3);

#[derive(Default)]
pub(super) struct Scanner {
    slots: Option<Result<Vec<Slot>, Reason>>,
    watch: Watch<Vec<Slot>>,
    /// The slot whose page is shown, or else the scan's is.
    page: Option<u16>,
    /// Kept when they are left: cancelling a query would clear the instrument, and end its scan.
    cards: BTreeMap<u16, CardPage>,
    scan: ScanPage,
}

fn failure_banner(ui: &mut Ui, what: &str, reason: &Reason) {
    error_banner(ui, &format!("{what}: {}.", in_words(reason)));
}

impl View for Scanner {
    fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        if panel.is_held {
            self.scan.forget_instrument();
            return cycle_readings(ui, panel);
        }
        // Cards are changed with the power off.
        if panel.cx.model.session.instrument(&panel.station.id).offline.is_some() {
            (self.slots, self.cards) = (None, BTreeMap::new());
            self.scan.forget_instrument();
        }
        if !matches!(self.slots, Some(Ok(_))) {
            let slots = self.watch.poll(panel, AFTER_A_FAILURE, async |locked| {
                class::Scanner::of(locked).await?.slots().await
            });
            self.slots = slots.or(self.slots.take());
        }
        let slots = match &self.slots {
            Some(Ok(slots)) => slots,
            Some(Err(reason)) => return failure_banner(ui, "The cards could not be read", reason),
            None => return drop(ui.label(widgets::muted("Reading which cards are fitted…"))),
        };
        let fitted = slots.iter().filter(|slot| slot.card != Card::Empty);
        let pages =
            fitted.map(|slot| (Some(slot.number), format!("{} {}", slot.number, slot.card.kind())));
        let pages = std::iter::once((None, "Scan".to_owned())).chain(pages);
        if let Some(page) = widgets::segments(ui, &self.page, pages) {
            self.page = page;
            self.cards.values_mut().for_each(CardPage::outdate);
        }
        self.scan.collect(panel);
        match slots.iter().find(|slot| Some(slot.number) == self.page) {
            Some(slot) => {
                let page =
                    self.cards.entry(slot.number).or_insert_with(|| CardPage::new(slot.clone()));
                page.show(ui, panel, self.scan.is_scanning());
            }
            None => self.scan.show(ui, panel, slots),
        }
    }
}

/// Reading the channel table would hold the cycle up, and it holds only the cycle's last channel.
fn cycle_readings(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    for status in panel.cycle_channels() {
        widgets::card(ui, |ui| {
            widgets::section_title(ui, &status.channel.name);
            readout(ui, &panel.cycle_value(status), &status.channel.unit, 6, theme::DIGITS);
        });
    }
    ui.label(widgets::muted("Take control to reach the cards, or stop the run to set up a scan."));
}
