//! The gateway's switch lets other programs use the instruments, and shows who does.

mod dialog;
#[cfg(test)]
mod tests;

use std::net::SocketAddr;
use std::time::Duration;

use egui::{RichText, Ui};
use fieldbench_core::gateway::{DEFAULT_ADDRESS, Gateway, GatewayError};
use fieldbench_core::{Session, Task};

use crate::window::kit::theme::Palette;
use crate::window::kit::{icons, widgets};
use crate::words::counted;

/// Clients come and go without waking the window.
const CLIENTS_PERIOD: Duration = Duration::from_secs(2);

enum State {
    Off,
    Opening(Task<Result<Gateway, GatewayError>>),
    On(Gateway),
    Failed(GatewayError),
}

/// It is never saved, so every launch and every project begins with the gateway off.
pub(super) struct GatewaySwitch {
    state: State,
    address: SocketAddr,
    is_shown: bool,
}

impl Default for GatewaySwitch {
    fn default() -> Self {
        Self { state: State::Off, address: DEFAULT_ADDRESS, is_shown: false }
    }
}

impl GatewaySwitch {
    fn switch_on(&mut self, session: &Session) {
        let address = self.address;
        self.state = State::Opening(session.spawn(async move |lab| Gateway::open(&lab, address)));
    }

    fn follow_opening(&mut self) {
        if let State::Opening(task) = &mut self.state
            && let Some(outcome) = task.take()
        {
            self.state = outcome.map_or_else(State::Failed, State::On);
        }
    }

    /// Its place in the status bar.
    pub(super) fn button_ui(&mut self, ui: &mut Ui) {
        self.follow_opening();
        if matches!(self.state, State::On(_)) {
            ui.ctx().request_repaint_after(CLIENTS_PERIOD);
        }
        let palette = Palette::of(ui);
        let (text, colour) = match &self.state {
            State::On(gateway) => match gateway.status() {
                status if status.outputs_held => ("Gateway: outputs held".into(), palette.warning),
                status => {
                    (format!("Gateway: {}", counted(status.clients.len(), "client")), palette.text)
                }
            },
            _ => ("Gateway off".to_owned(), palette.muted),
        };
        let caption = RichText::new(format!("{}  {text}", icons::SHARE_NETWORK)).color(colour);
        let hint = "Lets other programs use the instruments, as raw SCPI sockets.";
        if widgets::flat_button(ui, caption, &text).on_hover_text(hint).clicked() {
            self.is_shown = true;
        }
    }
}
