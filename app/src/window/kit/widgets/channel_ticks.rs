//! This widget chooses among channels with tick boxes.

use egui::Ui;
use fieldbench_core::project::Channel;

/// A choice of channels, made with tick boxes. The default is all of them, whichever there may be.
#[derive(Clone, Default)]
pub(crate) struct ChannelTicks(Option<Vec<String>>);

impl ChannelTicks {
    /// No names stand for all.
    pub(crate) fn of(names: &[String]) -> Self {
        Self((!names.is_empty()).then(|| names.to_vec()))
    }

    /// The inverse of [`Self::of`]; `None` if nothing is ticked.
    pub(crate) fn names(&self) -> Option<Vec<String>> {
        self.0.clone().map_or(Some(Vec::new()), |names| (!names.is_empty()).then_some(names))
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.as_ref().is_none_or(|names| names.iter().any(|ticked| ticked == name))
    }

    pub(crate) fn show(&mut self, ui: &mut Ui, channels: &[Channel]) {
        let mut is_all = self.0.is_none();
        if ui.checkbox(&mut is_all, "All channels").changed() {
            self.0 = (!is_all).then(Vec::new);
        }
        egui::ScrollArea::vertical().id_salt("channel ticks").max_height(130.0).show(ui, |ui| {
            ui.horizontal_wrapped(|ui| {
                ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
                for Channel { name, .. } in channels {
                    let mut is_ticked = self.has(name);
                    if ui.checkbox(&mut is_ticked, name).changed() {
                        let names = self.0.get_or_insert_with(|| {
                            channels.iter().map(|c| c.name.clone()).collect()
                        });
                        names.retain(|other| other != name);
                        names.extend(is_ticked.then(|| name.clone()));
                        names.sort_by_key(|name| channels.iter().position(|c| c.name == *name));
                    }
                }
            });
        });
    }
}
