//! The `NODE` commands that post a slave's job and fetch its reply.

use fieldbench_wire::extension::{self, Command, Job, posted_checksum, variable};
use fieldbench_wire::frame::{Data, TEXT0, TEXT1};
use fieldbench_wire::{Exception, Instant};

use super::commands::{BAD, encode_into, print_number};
use super::{Purpose, Station};
use crate::Status;
use crate::down::Progress;

impl Station {
    pub(super) fn job_command(
        &mut self,
        command: &Command,
        buffer: &mut [u8],
        reply: &mut Data,
        now: Instant,
    ) -> Status {
        match *command {
            Command::Post(job, ref text) => {
                self.post(job, text.as_bytes(), buffer, now)?;
                print_number(reply, job.tag)
            }
            Command::Put { tag, offset, ref bytes, .. } => {
                if self.jobs.would_restart(tag, offset, bytes, buffer) {
                    self.drop_job(now)?;
                    self.jobs.gather(tag);
                }
                print_number(reply, self.jobs.put(tag, offset, bytes, buffer)?)
            }
            Command::Run { job, length, checksum } => {
                if !self.jobs.is_repeat(job.tag, checksum)? {
                    let message = self.jobs.gathered(job.tag, buffer).ok_or(BAD)?;
                    let found = posted_checksum(self.settings.address, job.tag, message);
                    if (message.len(), found) != (length, checksum) {
                        return Err(BAD);
                    }
                    let job = self.checked_job(job, message)?;
                    self.jobs.post(job, checksum, length, self.job_limit(job), now);
                }
                print_number(reply, job.tag)
            }
            Command::Result { tag } => {
                let moved = self.down.bytes_moved();
                let status =
                    self.jobs.status(tag, moved, buffer, now + self.settings.answer_pause());
                encode_into(reply, &|| status.encode())
            }
            Command::Part { tag, offset, encoding } => encode_into(reply, &|| {
                extension::Part::encode(self.jobs.reply(tag, buffer)?, offset, encoding)
            }),
            _ => Err(BAD),
        }
    }

    fn post(&mut self, job: Job, text: &[u8], buffer: &mut [u8], now: Instant) -> Status {
        let checksum = posted_checksum(self.settings.address, job.tag, text);
        if self.jobs.is_repeat(job.tag, checksum)? {
            return Ok(());
        }
        let request = variable::Request::parse(text);
        let message = match &request {
            None if !Command::is_meant_by(text) => text,
            Some(Ok(variable::Request::Send { text, .. })) => text,
            _ => return Err(BAD),
        };
        let job = self.checked_job(job, message)?;
        let place = buffer.get_mut(..message.len()).ok_or(Exception::TooLong)?;
        self.drop_job(now)?;
        place.copy_from_slice(message);
        self.jobs.post(job, checksum, message.len(), self.job_limit(job), now);
        Ok(())
    }

    fn checked_job(&self, job: Job, message: &[u8]) -> Result<Job, Exception> {
        let function = self.check_for_slave(if job.has_reply { TEXT1 } else { TEXT0 }, message)?;
        Ok(Job { has_reply: function == TEXT1, ..job })
    }

    /// Frees the buffer for another job.
    fn drop_job(&mut self, now: Instant) -> Result<(), Exception> {
        if self.active == Some(Purpose::Job) {
            if self.down.progress() == Progress::Sending {
                return Err(Exception::Busy);
            }
            self.down.abandon(now);
            self.active = None;
        }
        Ok(())
    }
}
