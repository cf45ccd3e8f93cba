//! Large projects, for the benchmarks of core and of the window.

const METERS_ON_A_BUS: usize = 24;

/// The text of a project with this many stations, which is a multiple of 25: bridges with 24 meters
/// each. Every meter has a channel and an alarm.
pub(crate) fn project_text(stations: usize) -> String {
    let bridges = stations / (METERS_ON_A_BUS + 1);
    let each_meter = |text: fn(usize) -> String| -> String {
        (0..bridges * METERS_ON_A_BUS).map(text).collect()
    };
    let bridge = |bridge: usize| {
        let meter = |at: usize| {
            let number = bridge * METERS_ON_A_BUS + at;
            format!(r#"(id: "m{number}", address: {}, model: "34401A"),"#, at + 1)
        };
        let meters: String = (0..METERS_ON_A_BUS).map(meter).collect();
        format!(
            r#"(id: "b{bridge}", address: {}, kind: Bridge, stations: [{meters}]),"#,
            bridge + 1
        )
    };
    let tree: String = (0..bridges).map(bridge).collect();
    let steps = each_meter(|n| {
        format!(r#"(do: Measure(channel: "v{n}", station: "m{n}", quantity: "dc_volts")),"#)
    });
    let alarms =
        each_meter(|n| format!(r#"(name: "a{n}", when: Above(channel: "v{n}", limit: 9)),"#));
    format!(
        r#"(version: 1, name: "{stations} stations",
        links: [(simulated: true, root: (id: "link", kind: Master, stations: [{tree}]))],
        cycles: [(period: "5m", body: [{steps}])], alarms: [{alarms}])"#
    )
}
