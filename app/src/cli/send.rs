//! The `send` command sends messages, and prints one reply for each query.

use std::io::{BufWriter, Write};
use std::time::Duration;

use fieldbench_core::Lab;
use fieldbench_core::project::StationId;
use fieldbench_core::protocol::{Failure, Request, Transfer};

use super::Verdict;
use super::link::{LinkArgs, session_on};
use super::output::{progress, tell};
use crate::interrupt::Interrupts;
use crate::words::counted;

/// Repeated replies that come faster than this are printed together, which saves a write for each.
const PRINT_PERIOD: Duration = Duration::from_millis(10);
/// How long a reply that nobody has asked for is waited for at the end.
const LATE_WORD: Duration = Duration::from_millis(300);

const EXAMPLES: &str = "\
Examples:
  fieldbench send --port sim:demo ':dev1:dev2:dev1:*IDN?'
  fieldbench send --port /dev/ttyUSB0 ':dev2:SYST:REM' ':dev2:MEAS:VOLT:AC?'
  fieldbench send --port COM3 --mode direct --format 7E2 '*IDN?'";

/// Send messages, and print one reply for each query
///
/// The instruments get no set-up of their own, so send SYST:REM first to those that need it. Slow and
/// long replies are waited for. A failure is reported, and the next message is sent all the same.
/// What a lone instrument sends unasked is shown on stderr.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// SCPI with its path, like :dev1:dev2:*IDN? for station 1/2; or a module request, like $05M
    #[arg(required = true, value_name = "MESSAGE")]
    messages: Vec<String>,
    /// Wait for a reply to every message, also to one with no question mark, like SI
    #[arg(long)]
    reply: bool,
    /// Send them all this many times, and report the rate
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    repeat: u64,
    #[command(flatten)]
    link: LinkArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<Verdict> {
    let link = args.link.link()?;
    let id = link.root.id.clone();
    let interrupts = Interrupts::catch(|| {})?;
    let session = session_on(link)?;
    let job = session.spawn(async move |lab| send_all(&lab, &id, &args).await);
    interrupts.wait_for(job)?
}

async fn send_all(lab: &Lab, link: &StationId, args: &Args) -> anyhow::Result<Verdict> {
    lab.link_ready(link).await?;
    let (started, mut failed, mut sent) = (lab.now(), 0u64, 0u64);
    let limit = args.link.settings.reply_limit();
    let request = |text: &str| {
        let request = limit.into_iter().fold(Request::new(text), Request::waiting_at_most);
        if args.reply { request.expecting_reply() } else { request }
    };
    let requests: Vec<_> = args.messages.iter().map(|text| (text, request(text))).collect();
    let (mut replies, mut next_print) = (BufWriter::new(std::io::stdout()), started);
    for (message, request) in (0..args.repeat).flat_map(|_| &requests) {
        sent += 1;
        let outcome = send_one(lab, link, request.clone()).await;
        let mut printed = match &outcome {
            Ok(Some(reply)) => replies.write_all(reply).and_then(|()| replies.write_all(b"\n")),
            _ => Ok(()),
        };
        if args.repeat == 1 || outcome.is_err() || lab.now() >= next_print {
            (printed, next_print) = (printed.and(replies.flush()), lab.now() + PRINT_PERIOD);
        }
        if outcome.is_ok() {
            show_unasked(lab, link, Duration::ZERO).await;
        }
        if let Err(failure) = outcome {
            failed += 1;
            let shown: String = message.chars().take(80).flat_map(char::escape_debug).collect();
            tell(format_args!("error: {}: {failure}", shown.replace("\\\"", "\"")));
        }
        // With nobody left to read the replies there is no point in asking for more.
        if printed.is_err() {
            break;
        }
    }
    drop(replies);
    // A bare word may be a query in the instrument's own language, whose reply is still to come.
    let is_bare = |(text, request): &(&String, Request)| {
        !request.has_reply() && !text.contains([' ', ':', '*'])
    };
    if requests.last().is_some_and(is_bare) {
        show_unasked(lab, link, limit.unwrap_or(LATE_WORD)).await;
    }
    if args.repeat > 1 {
        let seconds = (lab.now() - started).as_secs_f64();
        let rate = sent as f64 / seconds.max(1e-9);
        let sent = counted(sent, "transaction");
        tell(format_args!("{sent} in {seconds:.3} s, {rate:.1} a second; {failed} failed"));
    }
    Ok(if failed == 0 { Verdict::Success } else { Verdict::Failure })
}

async fn show_unasked(lab: &Lab, link: &StationId, wait: Duration) {
    for line in lab.unasked_lines(link, wait).await {
        tell(format_args!("unasked: {}", line.text()));
    }
}

/// The reply, if the message is a query.
async fn send_one(
    lab: &Lab,
    link: &StationId,
    request: Request,
) -> Result<Option<Vec<u8>>, Failure> {
    let has_reply = request.has_reply();
    // Made only once a transfer turns out to be slow; dropping it clears its line.
    let bar = std::cell::OnceCell::new();
    let show = move |Transfer { bytes_done, bytes_in_all, .. }| {
        bar.get_or_init(|| progress(None)).set_message(match (bytes_done, bytes_in_all) {
            (0, None) => "waiting for the instrument".to_owned(),
            (done, None) => format!("{done} bytes"),
            (done, Some(all)) => format!("{} %", 100 * done / all.max(1)),
        });
    };
    Ok(Some(lab.send(link, request, show).await?.bytes).filter(|_| has_reply))
}
