//! These tests switch the gateway on, and connect to it.

use std::io::Write;
use std::net::{SocketAddr, TcpListener, TcpStream};

use super::State;
use crate::window::testing::TestWindow;

/// Sockets work in real time, of which virtual time runs far ahead.
const PATIENCE_S: f64 = 3600.0;
const SUPPLY: &[u8] = &[4];

fn switched_on(first_port: u16) -> TestWindow {
    let mut window = TestWindow::open("demo");
    window.click("Gateway off");
    window.assert_shows("no authentication");
    window.assert_shows("127.0.0.1:5026");
    window.enter("First port", &first_port.to_string());
    window.click("Switch on");
    window
}

fn supply_address(window: &TestWindow) -> SocketAddr {
    let State::On(gateway) = &window.harness.state().gateway.state else { panic!("it is off") };
    gateway.ports().iter().find(|port| port.name == "Supply").unwrap().address
}

#[test]
fn the_switch_shows_addresses_and_clients_and_switching_off_frees_the_ports() {
    let mut window = switched_on(0);
    let address = supply_address(&window);
    window.assert_shows(&address.to_string());
    let mut client = TcpStream::connect(address).unwrap();
    client.write_all(b"VOLT 99\n").unwrap();
    window.until(PATIENCE_S, |window| window.shows("Data out of range"));
    window.assert_shows(&client.local_addr().unwrap().to_string());
    window.assert_shows("Gateway: 1 client");

    window.click("Switch off");
    window.assert_shows("Gateway off");
    assert_eq!(client.peek(&mut [0]).unwrap(), 0);
}

#[test]
fn a_port_in_use_is_named() {
    let other_program = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = other_program.local_addr().unwrap().port();
    switched_on(port).assert_shows(&format!("port {port} is in use"));
}

#[test]
fn after_all_outputs_off_a_client_switches_nothing_on_until_that_is_allowed() {
    let mut window = switched_on(0);
    let mut client = TcpStream::connect(supply_address(&window)).unwrap();
    window.harness.key_press(egui::Key::F12);
    window.until(PATIENCE_S, |window| window.shows("Gateway: outputs held"));
    client.write_all(b"OUTP ON\n").unwrap();
    window.until(PATIENCE_S, |window| window.shows("outputs are held off"));
    assert_eq!(window.peek(SUPPLY, "OUTP?"), "0");

    window.click("Allow outputs");
    client.write_all(b"OUTP ON\n").unwrap();
    window.until(PATIENCE_S, |window| window.peek(SUPPLY, "OUTP?") == "1");
}
