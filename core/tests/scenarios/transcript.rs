//! A scripted instrument on a local socket. It pins a driver to the manual's messages and replies,
//! with no simulator model between.

use std::io::{BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

use fieldbench_core::description::{Library, Protocol};
use fieldbench_core::instrument::LockedInstrument;
use fieldbench_core::project::{Link, Mode, Options, Project, Station, StationKind};
use fieldbench_core::{Priority, Session};

/// The address of a scripted module.
const MODULE: u8 = 5;

pub(crate) fn options(pairs: &[(&str, &str)]) -> Options {
    pairs.iter().map(|(id, value)| ((*id).to_owned(), (*value).to_owned())).collect()
}

/// Answers as long as the messages are the script's, and gives all that it heard.
fn play(stream: TcpStream, script: &[(String, String)], end: &str) -> Vec<String> {
    let mut replies = stream.try_clone().unwrap();
    let (mut heard, mut line) = (Vec::new(), String::new());
    for byte in BufReader::new(stream).bytes().map_while(Result::ok) {
        if !matches!(byte, b'\r' | b'\n') {
            line.push(char::from(byte));
        } else if !line.is_empty() {
            let step = script.get(heard.len()).filter(|step| step.0 == line && !step.1.is_empty());
            if let Some((_, reply)) = step {
                let bytes: Vec<_> = reply.chars().chain(end.chars()).map(|c| c as u8).collect();
                replies.write_all(&bytes).unwrap();
            }
            heard.push(std::mem::take(&mut line));
        }
    }
    heard
}

/// Gives `work` a turn with an instrument of this model, and checks that it sends exactly the script.
/// Each line of that is a message, with ` => ` and the reply if it has one. A reply's characters up
/// to U+00FF go out as single bytes. What is sent on leaving belongs in the script too.
#[track_caller]
pub(crate) fn transcript<T: Send + 'static>(
    model: &str,
    script: &str,
    work: impl AsyncFnOnce(&LockedInstrument) -> T + Send + 'static,
) -> T {
    let lines = script.lines().map(str::trim).filter(|line| !line.is_empty());
    let steps = lines.map(|line| line.split_once(" => ").unwrap_or((line, "")));
    let script: Vec<(String, String)> =
        steps.map(|(sent, reply)| (sent.into(), reply.into())).collect();
    let expected: Vec<_> = script.iter().map(|step| step.0.clone()).collect();

    let (library, mut project) = (Library::builtin(), Project::default());
    let is_module = library.describe(&project, model).unwrap().protocol == Protocol::Adam;
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = format!("tcp://{}", listener.local_addr().unwrap());
    let mut link =
        Link::new("link".into(), &port, if is_module { Mode::Adam } else { Mode::Direct });
    link.line = library.describe(&project, model).unwrap().line.unwrap_or(link.line);
    // A busy test machine must not pass for a silent instrument.
    link.timeout = std::time::Duration::from_secs(5);
    if is_module {
        link.root.stations.push(Station::new("module".into(), MODULE, StationKind::Module));
    }
    let station = link.root.stations.first_mut().map(|module| module.id.clone());
    let id = station.unwrap_or_else(|| link.root.id.clone());
    project.links.push(link);
    project.station_mut(&id).unwrap().model = model.into();

    let end = if is_module { "\r" } else { "\r\n" };
    let instrument = std::thread::spawn(move || play(listener.accept().unwrap().0, &script, end));
    let session = Session::start(&project, &library, || {}).unwrap();
    let task = session.spawn(async move |lab| {
        work(&lab.instrument(&id).unwrap().lock(Priority::Operator).await).await
    });
    let result = session.wait(task).unwrap();
    drop(session);
    assert_eq!(instrument.join().unwrap(), expected);
    result
}
