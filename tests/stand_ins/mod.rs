//! The built program against stand-ins for other makers' instruments, on pseudo-terminals. Their
//! bytes come from manuals and public reports, and they share no code with the simulator.

mod endings;
mod framing;
mod lost_data;
mod other_makers;
mod replies;
mod stray_lines;

use std::fs::File;
use std::io::{Read, Write};
use std::sync::{Arc, Mutex};
use std::thread;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

use crate::program::{Finished, Sandbox};

/// A pseudo-terminal: the end that the test holds, and the end that a program opens.
pub(crate) fn terminal() -> (File, File, String) {
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
    let name = ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
    let flags = rustix::fs::OFlags::RDWR | rustix::fs::OFlags::NOCTTY | rustix::fs::OFlags::CLOEXEC;
    let slave = rustix::fs::open(&name, flags, rustix::fs::Mode::empty()).unwrap();
    (master.into(), slave.into(), name)
}

/// The instrument's end of its cable.
#[derive(Clone)]
pub(crate) struct Cable(Arc<File>);

impl Cable {
    pub(crate) fn put(&self, bytes: impl AsRef<[u8]>) {
        let _ = (&*self.0).write_all(bytes.as_ref());
    }
}

pub(crate) struct StandIn {
    pub(crate) port: String,
    pub(crate) cable: Cable,
    /// Keeps the terminal there between programs, and shows how it has been set.
    slave: File,
    heard: Arc<Mutex<Vec<String>>>,
    sandbox: Sandbox,
}

impl StandIn {
    /// Calls `answer` for each message. One ends in CR or LF, or else after 30 ms of silence.
    pub(crate) fn new(mut answer: impl FnMut(&str, &Cable) + Send + 'static) -> Self {
        let (master, slave, port) = terminal();
        let mut settings = tcgetattr(&slave).unwrap();
        settings.make_raw();
        tcsetattr(&slave, OptionalActions::Now, &settings).unwrap();
        let (cable, heard) = (Cable(Arc::new(master)), Arc::<Mutex<Vec<String>>>::default());
        let (own_cable, own_heard) = (cable.clone(), heard.clone());
        thread::spawn(move || {
            let (mut message, mut byte) = (String::new(), [0]);
            loop {
                let pause = Timespec { tv_sec: 0, tv_nsec: 30_000_000 };
                let has_byte =
                    poll(&mut [PollFd::new(&*own_cable.0, PollFlags::IN)], Some(&pause)) != Ok(0);
                if has_byte && (&*own_cable.0).read_exact(&mut byte).is_err() {
                    return;
                }
                if has_byte && !matches!(byte[0], b'\r' | b'\n') {
                    message.push(char::from(byte[0]));
                } else if !message.is_empty() {
                    own_heard.lock().unwrap().push(message.clone());
                    answer(&std::mem::take(&mut message), &own_cable);
                }
            }
        });
        Self { port, cable, slave, heard, sandbox: Sandbox::new() }
    }

    /// One that gives these bytes for these messages, and nothing for any other.
    pub(crate) fn canned(table: &'static [(&'static str, &'static str)]) -> Self {
        Self::new(|message, cable| {
            table.iter().filter(|row| row.0 == message).for_each(|row| cable.put(row.1))
        })
    }

    /// A well-behaved SCPI instrument whose own queries `answer` serves.
    pub(crate) fn scpi(mut answer: impl FnMut(&str) -> Option<String> + Send + 'static) -> Self {
        Self::new(move |message, cable| match message {
            "*IDN?" => cable.put("ACME,BOX,1,1.0\n"),
            _ => answer(message).into_iter().for_each(|reply| cable.put(reply + "\n")),
        })
    }

    pub(crate) fn heard(&self) -> Vec<String> {
        self.heard.lock().unwrap().clone()
    }

    pub(crate) fn times_heard(&self, message: &str) -> usize {
        self.heard().iter().filter(|heard| *heard == message).count()
    }

    /// Runs a command on its port, with no option but these.
    pub(crate) fn run(&self, command: &str, arguments: &[&str]) -> Finished {
        self.sandbox
            .run(&[&[command, "--port", &self.port, "--mode", "direct"], arguments].concat())
    }

    /// Logs this many rows back to back. Gives each row's cells and notes, with commas between.
    pub(crate) fn log(&self, rows: usize, arguments: &[&str]) -> Vec<String> {
        let rows = rows.to_string();
        self.rows_of(&self.run("log", &[&["--every", "0s", "--cycles", &rows], arguments].concat()))
    }

    fn rows_of(&self, finished: &Finished) -> Vec<String> {
        let (_, rows) = self.sandbox.data(finished.expect_code(0));
        rows.iter().map(|row| row[3..].join(",")).collect()
    }

    /// Writes `p.ron`, with this as the station `it`. `root` and `rest` are further fields.
    pub(crate) fn write_project(&self, root: &str, rest: &str) {
        let link = format!(r#"(port: "{}", mode: Direct, root: (id: "it", {root}))"#, self.port);
        std::fs::write(
            self.sandbox.path("p.ron"),
            format!("(version: 1, links: [{link}], {rest})"),
        )
        .unwrap();
    }

    /// Measures these quantities of a model, which `instruments` may describe.
    pub(crate) fn measure(
        &self,
        rows: usize,
        model: &str,
        quantities: &[&str],
        instruments: &str,
    ) -> Vec<String> {
        let step =
            |id| format!(r#"(do: Measure(channel: "{id}", station: "it", quantity: "{id}")),"#);
        let body: String = quantities.iter().map(step).collect();
        let cycle = format!(r#"(period: "0s", end: Passes({rows}), body: [{body}])"#);
        self.write_project(
            &format!(r#"model: "{model}""#),
            &format!("cycles: [{cycle}], instruments: [{instruments}]"),
        );
        self.rows_of(&self.sandbox.run(&["run", "p.ron"]))
    }
}

/// Checks that each row is right or has a gap with its reason, and gives the count of right ones.
#[track_caller]
pub(crate) fn right_rows(rows: &[String], right: &str) -> usize {
    for row in rows {
        let (cells, notes) =
            (row.split(','), row.splitn(right.split(',').count(), ',').last().unwrap());
        let mut pairs = cells.zip(right.trim_end_matches(',').split(','));
        assert!(
            pairs.all(|(cell, right)| cell == right || (cell.is_empty() && !notes.is_empty())),
            "{rows:#?}"
        );
    }
    rows.iter().filter(|row| *row == right).count()
}
