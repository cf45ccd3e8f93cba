//! `fieldbench serve`.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::Stdio;
use std::sync::mpsc;

use crate::fakes;
use crate::program::{Sandbox, Server};

#[test]
fn it_lists_path_address_and_name_and_then_serves() {
    let sandbox = Sandbox::new();
    let gateway = sandbox.serve(&["serve", "demo", "--listen", "127.0.0.1:0"]);
    let last = format!("1/2/1 127.0.0.1:{} Heater meter", gateway.address_of("2").port() + 7);
    assert_eq!((gateway.announced.len(), gateway.announced.last()), (8, Some(&last)));
    assert!(gateway.ask("1/2/1", "*IDN?").contains("34401A"));
}

#[test]
fn it_takes_another_port_and_mode_for_the_link() {
    let sandbox = Sandbox::new();
    let network = sandbox.serve(&["sim", "demo", "--listen", "127.0.0.1:0", "--mode", "scpi"]);
    let link = ["--port", &network.announced[0], "--mode", "scpi"];
    let gateway = sandbox.serve(&[["serve", "demo", "--listen", "127.0.0.1:0"], link].concat());
    assert_eq!(gateway.ask("4", "APPL P6V,2\nVOLT?"), "+2.00000000E+00");
}

#[test]
fn it_tells_of_a_lost_link_however_soon_that_is_back() {
    let (hang_up, told) = mpsc::channel();
    let port = fakes::listen(move |_, _client| told.recv().unwrap_or(()));
    let sandbox = Sandbox::new();
    let mut command =
        sandbox.command(&["serve", "demo", "--listen", "127.0.0.1:0", "--port", &port]);
    let child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut gateway = Server { child, announced: Vec::new() };
    let mut said = BufReader::new(gateway.child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(said.any(|line| line.contains("press Ctrl-C")));
    hang_up.send(()).unwrap();
    assert!(said.next().unwrap().contains("link lost"));
    assert!(said.next().unwrap().contains("link is back"));
}

#[test]
fn it_says_why_it_cannot_serve() {
    let (sandbox, other_program) = (Sandbox::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let serve = |arguments: &[&str]| sandbox.run(&[&["serve", "demo"], arguments].concat());
    let taken = other_program.local_addr().unwrap().to_string();
    serve(&["--listen", &taken]).expect_error(1, "is in use");
    serve(&["--listen", "5025"]).expect_error(2, "like 127.0.0.1:5025");
    serve(&["--listen", "127.0.0.1:0", "--port", "no-such-port"]).expect_error(1, "no-such-port");
}
