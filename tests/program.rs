//! Runs the `fieldbench` binary in a folder of its own.

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// A working folder that is also the program's home, so no test sees the user's own files.
pub(crate) struct Sandbox(tempfile::TempDir);

#[derive(Debug)]
pub(crate) struct Finished {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Finished {
    /// Checks the exit status, and gives stdout.
    #[track_caller]
    pub(crate) fn expect_code(&self, code: i32) -> &str {
        assert_eq!(self.code, Some(code), "{self:#?}");
        &self.stdout
    }

    #[track_caller]
    pub(crate) fn expect_error(&self, code: i32, text: &str) {
        self.expect_code(code);
        assert!(self.stderr.contains(text), "no \"{text}\" in {self:#?}");
    }
}

/// A program that serves until this is dropped.
pub(crate) struct Server {
    pub(crate) child: Child,
    /// What it printed before "ready".
    pub(crate) announced: Vec<String>,
}

impl Server {
    pub(crate) fn start(mut command: Command) -> Self {
        let child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let mut child = child.unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let announced: Vec<_> = lines.take_while(|line| line != "ready").collect();
        assert!(!announced.is_empty(), "{command:?} ended without serving");
        Self { child, announced }
    }

    /// Where a gateway serves the instrument with this path.
    pub(crate) fn address_of(&self, path: &str) -> SocketAddr {
        let line = self.announced.iter().find_map(|line| line.strip_prefix(&format!("{path} ")));
        line.unwrap().split(' ').next().unwrap().parse().unwrap()
    }

    /// Asks one of a gateway's instruments.
    pub(crate) fn ask(&self, path: &str, query: &str) -> String {
        let mut socket = TcpStream::connect(self.address_of(path)).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        writeln!(socket, "{query}").unwrap();
        BufReader::new(socket).lines().next().unwrap().unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fieldbench"));
        command
            .args(arguments)
            .current_dir(self.0.path())
            .env("FIELDBENCH_HOME", self.0.path())
            .stdin(Stdio::null());
        command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY");
        command
    }

    pub(crate) fn run(&self, arguments: &[&str]) -> Finished {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Finished {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Starts a command whose output nobody reads.
    pub(crate) fn spawn(&self, arguments: &[&str]) -> Child {
        self.command(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    }

    /// Starts `sim` or `serve`, and waits until it is ready.
    pub(crate) fn serve(&self, arguments: &[&str]) -> Server {
        Server::start(self.command(arguments))
    }

    /// The header and rows of `data.csv` in the folder that a run printed.
    pub(crate) fn data(&self, printed_folder: &str) -> (Vec<String>, Vec<Vec<String>>) {
        let mut reader =
            csv::Reader::from_path(self.path(printed_folder.trim()).join("data.csv")).unwrap();
        let header = reader.headers().unwrap().iter().map(String::from).collect();
        (header, reader.deserialize().map(Result::unwrap).collect())
    }
}
