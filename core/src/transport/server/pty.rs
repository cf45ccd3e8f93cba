//! A pseudo-terminal lets other programs open the simulator as a serial port.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::SyncSender;
use std::thread;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::{Mode, OFlags};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, ioctl_tiocnxcl, tcgetattr, tcsetattr};

use super::{Input, ServerError};
use crate::transport::stream::is_transient;

/// A pseudo-terminal under a name of the user's choosing.
pub(super) struct Pty {
    link: PathBuf,
    /// Held open, so that the terminal outlives each client.
    client_end: File,
}

impl Pty {
    pub(super) fn open(link: &Path, sender: SyncSender<Input>) -> Result<Self, ServerError> {
        let place = || link.display().to_string();
        let failed = |cause| ServerError::Io { place: place(), cause };
        clear_stale_link(link)?;
        let (server_end, client_end, name) = pair().map_err(failed)?;
        let output = server_end.try_clone().map_err(failed)?;
        let reader = move || {
            if sender.send(Input::Client(Box::new(output))).is_ok() {
                relay(server_end, &sender);
            }
        };
        thread::Builder::new().spawn(reader).map_err(failed)?;
        std::os::unix::fs::symlink(name, link).map_err(failed)?;
        Ok(Self { link: link.into(), client_end })
    }

    /// A client that was killed leaves the terminal marked as exclusively its own.
    pub(super) fn allow_reopening(&self) {
        let _ = ioctl_tiocnxcl(&self.client_end);
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.link);
    }
}

/// Removes the link that a killed simulator left behind, and nothing else.
fn clear_stale_link(link: &Path) -> Result<(), ServerError> {
    let Ok(own) = link.symlink_metadata() else { return Ok(()) };
    let place = link.display().to_string();
    let target = link.read_link().unwrap_or_default();
    if !["/dev/pts/", "/dev/ttys"].iter().any(|start| target.to_string_lossy().starts_with(start)) {
        return Err(ServerError::PathTaken(place));
    }
    // Terminal numbers are reused: one made after the link is not the one it was made for.
    let changed = |file: &fs::Metadata| {
        use std::os::unix::fs::MetadataExt;
        (file.ctime(), file.ctime_nsec())
    };
    if target.metadata().is_ok_and(|terminal| changed(&terminal) <= changed(&own)) {
        return Err(ServerError::PathServed(place));
    }
    fs::remove_file(link).map_err(|cause| ServerError::Io { place, cause })
}

fn pair() -> io::Result<(File, File, PathBuf)> {
    let server_end = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
    grantpt(&server_end)?;
    unlockpt(&server_end)?;
    rustix::fs::fcntl_setfl(&server_end, OFlags::NONBLOCK)?;
    let name = PathBuf::from(OsStr::from_bytes(ptsname(&server_end, Vec::new())?.as_bytes()));
    let client_end = rustix::fs::open(&name, OFlags::RDWR | OFlags::NOCTTY, Mode::empty())?;
    let mut settings = tcgetattr(&client_end)?;
    settings.make_raw();
    tcsetattr(&client_end, OptionalActions::Now, &settings)?;
    Ok((server_end.into(), client_end.into(), name))
}

fn relay(mut server_end: File, sender: &SyncSender<Input>) {
    let mut buffer = [0; 256];
    loop {
        // A failed wait shows again in the read.
        let _ = poll(&mut [PollFd::new(&server_end, PollFlags::IN)], None);
        match server_end.read(&mut buffer) {
            Ok(count @ 1..) if sender.send(Input::Bytes(buffer[..count].to_vec())).is_ok() => {}
            Err(error) if is_transient(&error) => {}
            _ => return,
        }
    }
}
