//! The operator's answers to a cycle's questions are read from stdin.

use std::io::{BufRead, IsTerminal};
use std::sync::mpsc::{Receiver, TryRecvError, sync_channel};
use std::thread;

use fieldbench_core::cycle::{Control, Question};
use fieldbench_core::units;

const YES: [&str; 7] = ["", "y", "yes", "ok", "go", "continue", "1"];
const NO: [&str; 7] = ["n", "no", "stop", "skip", "cancel", "q", "quit"];

/// The lines of stdin, which are read only once there is a question.
pub(super) struct Answers(Receiver<String>);

impl Answers {
    pub(super) fn start() -> Self {
        // What was typed before the first question answers nothing.
        discard_typing();
        let (lines, answers) = sync_channel(256);
        thread::spawn(move || {
            let mut typed = std::io::stdin().lock().lines().map_while(Result::ok);
            typed.try_for_each(|line| lines.send(line))
        });
        Self(answers)
    }

    /// Drops what has been typed before a question was shown. A script's answers are meant to wait.
    pub(super) fn drop_type_ahead(&self) {
        if std::io::stdin().is_terminal() {
            discard_typing();
            self.0.try_iter().for_each(drop);
        }
    }

    /// What the next line answers, if there is one yet. An error says why it is no answer.
    pub(super) fn next(&self, question: &Question) -> Option<Result<Control, String>> {
        match self.0.try_recv() {
            Ok(line) => Some(meaning(&line, question.unit.as_deref())),
            Err(TryRecvError::Disconnected) => Some(Ok(Control::Decline)),
            Err(TryRecvError::Empty) => None,
        }
    }
}

fn meaning(line: &str, unit: Option<&str>) -> Result<Control, String> {
    let word = line.trim().to_lowercase();
    match unit {
        _ if NO.contains(&word.as_str()) => Ok(Control::Decline),
        Some(unit) => {
            units::parse_number(line, unit).map(Control::Answer).map_err(|error| error.to_string())
        }
        None if YES.contains(&word.as_str()) => Ok(Control::Answer(0.0)),
        None => Err(format!("\"{word}\" is no answer; press Enter to go on, or type no")),
    }
}

/// Empties the terminal's own buffer, which also holds a line that has no Enter yet.
fn discard_typing() {
    // It fails where stdin is no terminal, and there nothing is to be dropped.
    #[cfg(unix)]
    let _ = rustix::termios::tcflush(std::io::stdin(), rustix::termios::QueueSelector::IFlush);
}
