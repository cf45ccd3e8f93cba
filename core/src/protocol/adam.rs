//! The PC as master of a bus of ADAM modules, with no node between.

use std::time::Duration;

use fieldbench_wire::{Exception, adam, timing};

use super::failure::ExchangeError;
use super::{Bus, Damage, Failure, Reply, Unsendable};

impl Bus {
    pub(super) async fn module_exchange(
        &self,
        request: &[u8],
        wait: Duration,
    ) -> Result<Reply, ExchangeError> {
        let address = adam::check_request(request)
            .map_err(|_| ExchangeError::unsent(Unsendable::NotForModule))?;
        self.discard_lines(self.quiet_until.get()).await.map_err(ExchangeError::unsent)?;
        let with_checksum = self.settings.checksum && address.is_some();
        let checksum = with_checksum.then(|| adam::checksum(request));
        let text: Vec<u8> = request.iter().copied().chain(checksum.into_iter().flatten()).collect();
        let sent = self.port.write(&[&text, b"\r".as_slice()].concat()).await?;
        let Some(address) = address else {
            self.quiet_until.set(sent + Duration::from_millis(10).max(self.settings.pause));
            return Ok(Reply { bytes: Vec::new(), measured_at: sent });
        };
        // Most replies carry no address, so after silence the bus stays quiet until the module has
        // surely given up. The name that a scan asks for does carry one.
        let is_probe = request.starts_with(b"$") && request.ends_with(b"M") && request.len() == 4;
        self.quiet_until
            .set(sent + if is_probe { wait } else { timing::MODULE_TIMEOUT.max(wait + wait / 2) });
        let answer = self.read_answer(&text, b'\r', sent + wait, &|_| {}).await?;
        let answer = answer.ok_or(Failure::Silent([address].into()))?;
        let outcome =
            match adam::check_reply(request, answer.bytes.trim_ascii_start(), with_checksum) {
                Ok(reply) => Ok(Reply { bytes: reply.text.to_vec(), measured_at: answer.began }),
                Err(Exception::ModuleRefused) => {
                    Err(Failure::Refused(Exception::ModuleRefused).into())
                }
                Err(_) => return Err(Damage::Module.into()),
            };
        self.quiet_until.set(self.clock.now() + self.settings.pause);
        outcome
    }
}
