//! The siren is the alarm's sound. The system's own player plays it, so the build needs no audio
//! library.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use fieldbench_core::wire::Instant;

use crate::window::kit::background::Background;
use crate::window::state::model::Model;

const REPEAT: Duration = Duration::from_secs(4);
const SAMPLES_PER_S: u32 = 22_050;
const NOTES_HZ: [f32; 3] = [880.0, 660.0, 880.0];
const NOTE_SAMPLES: u32 = SAMPLES_PER_S / 5;
const FILE: &str = "alarm.wav";

/// Programs and their arguments, for the file in their working folder. The first that works is
/// used.
const PLAYERS: &[&[&str]] = if cfg!(windows) {
    &[&[
        "powershell",
        "-NoProfile",
        "-Command",
        "(New-Object Media.SoundPlayer 'alarm.wav').PlaySync()",
    ]]
} else if cfg!(target_os = "macos") {
    &[&["afplay", FILE]]
} else {
    &[&["pw-play", FILE], &["paplay", FILE], &["aplay", "-q", FILE]]
};

/// Three notes that each swell and fade, as 16-bit mono WAV.
fn chime() -> Vec<u8> {
    use std::f32::consts::{PI, TAU};
    let note = |hz: f32| {
        (0..NOTE_SAMPLES).flat_map(move |sample| {
            let level = (PI * sample as f32 / NOTE_SAMPLES as f32).sin();
            let wave = (TAU * hz * sample as f32 / SAMPLES_PER_S as f32).sin();
            ((20_000.0 * level * wave) as i16).to_le_bytes()
        })
    };
    let data: Vec<u8> = NOTES_HZ.into_iter().flat_map(note).collect();
    // PCM and one channel; the rate in samples and in bytes; two bytes and 16 bits a sample.
    let format = [0x0001_0001, SAMPLES_PER_S, 2 * SAMPLES_PER_S, 0x0010_0002_u32];
    let chunk =
        |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_le_bytes(), body].concat();
    let format = chunk(b"fmt ", format.map(u32::to_le_bytes).as_flattened());
    chunk(b"RIFF", &[b"WAVE".as_slice(), &format, &chunk(b"data", &data)].concat())
}

/// A file of the user's own in its place is played instead.
fn play(folder: &Path) -> Result<(), String> {
    let file = folder.join(FILE);
    if !file.exists() {
        let written = std::fs::create_dir_all(folder).and_then(|()| std::fs::write(&file, chime()));
        written.map_err(|error| format!("{} cannot be written: {error}", file.display()))?;
    }
    let players = || PLAYERS.iter().filter_map(|words| words.split_first());
    let works = |(program, arguments): (&&str, &[&str])| {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(folder).stdin(Stdio::null());
        // CREATE_NO_WINDOW, or a console would flash up with each sound.
        #[cfg(windows)]
        std::os::windows::process::CommandExt::creation_flags(&mut command, 0x0800_0000);
        command.output().is_ok_and(|output| output.status.success())
    };
    let names = players().map(|(program, _)| *program).collect::<Vec<_>>().join(", ");
    players().any(works).then_some(()).ok_or(format!("no player worked; install one of: {names}"))
}

pub(crate) struct Siren {
    pub(super) play: fn(&Path) -> Result<(), String>,
    playing: Option<Background<Result<(), String>>>,
    last_sounded: Option<Instant>,
    was_on: Option<bool>,
    was_running: bool,
    has_failed: bool,
}

impl Default for Siren {
    fn default() -> Self {
        Self {
            play,
            playing: None,
            last_sounded: None,
            was_on: None,
            was_running: false,
            has_failed: false,
        }
    }
}

impl Siren {
    /// Sounds if that is due. Gives the cause when it first fails.
    pub(crate) fn keep_up(&mut self, context: &egui::Context, model: &Model) -> Option<String> {
        let (is_on, now) = (model.preferences.alarm_sound, model.session.now());
        let is_test = self.was_on.replace(is_on) == Some(false) && is_on;
        let mut alarms = model.run.iter().flat_map(|run| &run.status.alarms);
        let is_unseen = alarms.any(|alarm| alarm.state.needs_acknowledging());
        if !is_unseen {
            self.last_sounded = None;
        }
        // An alarm that has ended its run cannot be acknowledged, so it sounds just once.
        let is_running = model.active_run().is_some();
        let was_running = std::mem::replace(&mut self.was_running, is_running && !model.is_trying);
        let is_due = (is_running || was_running)
            && self.last_sounded.is_none_or(|last| now - last >= REPEAT);
        if self.playing.is_none() && (is_test || (is_on && is_unseen && is_due)) {
            let (play, folder) = (self.play, model.places.settings.clone());
            self.playing = Some(Background::start(context, move || play(&folder)));
            self.last_sounded = Some(now);
            if is_test {
                self.has_failed = false;
            }
        }
        let failure = Background::finish(&mut self.playing)?.err();
        let had_failed = std::mem::replace(&mut self.has_failed, failure.is_some());
        failure.filter(|_| !had_failed)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_chime_has_the_header_of_a_16_bit_mono_wav_file() {
        let chime = super::chime();
        let header = b"RIFF\x80\x67\0\0WAVEfmt \x10\0\0\0\x01\0\x01\0\
            \x22\x56\0\0\x44\xAC\0\0\x02\0\x10\0data\x5C\x67\0\0";
        assert_eq!((&chime[..44], chime.len()), (header.as_slice(), 44 + 0x675C));
    }
}
