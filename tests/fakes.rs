//! Scripted equipment on a loopback socket, for what the simulator is too well-behaved to do.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use fieldbench_core::wire::Instant;
use fieldbench_core::wire::frame::{Decoder, Frame, PING};

pub(crate) fn pause_ms(millis: u64) {
    thread::sleep(Duration::from_millis(millis));
}

/// A socket on which a test plays the other party, and the `--port` that leads to it.
pub(crate) fn other_party() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = format!("tcp://{}", listener.local_addr().unwrap());
    (listener, port)
}

/// Gives each connection in turn to `serve`, with its number from 0. Gives the `--port` for it.
pub(crate) fn listen(mut serve: impl FnMut(usize, TcpStream) + Send + 'static) -> String {
    let (listener, port) = other_party();
    thread::spawn(move || {
        for (number, client) in listener.incoming().flatten().enumerate() {
            client.set_nodelay(true).unwrap();
            serve(number, client);
        }
    });
    port
}

/// Sends bytes to a client that may have gone.
pub(crate) fn put(mut client: &TcpStream, bytes: impl AsRef<[u8]>) {
    let _ = client.write_all(bytes.as_ref());
}

/// Calls `answer` for each line of one connection, after answering `*IDN?` itself.
pub(crate) fn serve_lines(client: &TcpStream, mut answer: impl FnMut(&str, &TcpStream)) {
    for line in BufReader::new(client).lines().map_while(Result::ok) {
        match line.as_str() {
            "*IDN?" => put(client, "ACME,FAKE,0,1\r\n"),
            message => answer(message, client),
        }
    }
}

pub(crate) fn instrument(mut answer: impl FnMut(&str, &TcpStream) + Send + 'static) -> String {
    listen(move |_, client| serve_lines(&client, &mut answer))
}

pub(crate) fn frame(address: u8, function: u8, data: &[u8]) -> Vec<u8> {
    Frame::new(address, function, data).unwrap().encode().collect()
}

/// The frame in a line that has lost its ending.
pub(crate) fn decoded(line: &str) -> Frame {
    let mut decoder = Decoder::default();
    let frame = line.bytes().chain(*b"\r\n").find_map(|byte| decoder.push(byte, Instant::ZERO));
    frame.unwrap().unwrap()
}

/// A classic slave at address 7. It answers PING and `*IDN?` itself, and leaves the rest to
/// `answer`.
pub(crate) fn classic_slave(mut answer: impl FnMut(&str, &TcpStream) + Send + 'static) -> String {
    instrument(move |line, client| match decoded(line) {
        Frame { function: PING, .. } => put(client, frame(7, PING, b"OLD")),
        Frame { data, .. } if data == *b"*IDN?" => put(client, frame(7, 1, b"ACME,FAKE,0,1")),
        Frame { data, .. } => {
            answer(str::from_utf8(&data).unwrap().trim_start_matches(':'), client)
        }
    })
}
