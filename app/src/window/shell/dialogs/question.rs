//! This dialog puts a cycle's question to the operator.

use fieldbench_core::cycle::Control;
use fieldbench_core::units;

use crate::window::kit::theme::{self, Palette};
use crate::window::kit::widgets;
use crate::window::state::command::Cx;

/// What a cycle asks the operator. It is not modal, so Stop and All outputs off stay in reach.
#[derive(Default)]
pub(crate) struct QuestionDialog {
    /// The question that `typed` is for.
    number: u64,
    typed: String,
    mistake: Option<String>,
}

impl QuestionDialog {
    pub(crate) fn show(&mut self, context: &egui::Context, cx: &mut Cx<'_>) {
        let Some(question) = cx.model.active_run().and_then(|run| run.status.question.as_ref())
        else {
            *self = Self::default();
            return;
        };
        let is_new = self.number != question.number;
        if is_new {
            *self = Self { number: question.number, ..Self::default() };
            context.send_viewport_cmd(egui::ViewportCommand::RequestUserAttention(
                egui::UserAttentionType::Informational,
            ));
        }
        let window =
            egui::Window::new("The run is waiting for you").title_bar(false).resizable(false);
        window.anchor(egui::Align2::CENTER_TOP, [0.0, 120.0]).show(context, |ui| {
            ui.set_width(400.0);
            widgets::section_title(ui, "The run is waiting for you");
            ui.label(egui::RichText::new(&question.prompt).font(theme::semibold(17.0)));
            let mut is_answered = false;
            if let Some(unit) = &question.unit {
                let edit = egui::TextEdit::singleline(&mut self.typed).hint_text(unit);
                let field = widgets::named(ui.add(edit), "Answer");
                if is_new {
                    field.request_focus();
                }
                is_answered = widgets::was_entered(&field);
            }
            if let Some(mistake) = &self.mistake {
                ui.colored_label(Palette::of(ui).critical, mistake);
            }
            widgets::dialog_buttons(ui, |ui| {
                if widgets::primary_button(ui, "", "Continue").clicked() {
                    is_answered = true;
                }
                if widgets::button(ui, "", "Stop the run").clicked() {
                    cx.control(Control::Stop);
                }
            });
            if is_answered {
                let parse = |unit: &String| units::parse_number(&self.typed, unit);
                match question.unit.as_ref().map_or(Ok(0.0), parse) {
                    Ok(number) => cx.control(Control::Answer(number)),
                    Err(mistake) => self.mistake = Some(mistake.to_string()),
                }
            }
        });
    }
}
