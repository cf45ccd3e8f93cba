use fieldbench_node::LineError;

use super::rig::{Bench, Rig, assert_near};
use crate::models::{Model, ModuleSettings, Wiring};

fn value(module: &mut Rig, request: &str) -> f64 {
    module.ask(request).strip_prefix('>').unwrap().parse().unwrap()
}

#[test]
fn a_module_is_silent_unless_properly_addressed() {
    let mut module = Rig::new(Model::Adam4017);
    module.transcript(
        "$01M -> !014017
         $01F -> !01A1.04
         $012 -> !01080600
         $022 !! silence
         $01m !! silence
         $014 !! silence
         *IDN? !! silence
         #018 -> ?01",
    );
    module.write(b"$01");
    module.device.receive(Err(LineError), module.bench.now());
    module.transcript("2 !! silence");
    module.answers_in("#010", 0.0029..0.0031);
}

#[test]
fn checksums_apply_both_ways() {
    let settings = ModuleSettings { address: 1, checksum: true };
    let mut module = Bench::new().fresh(Model::Adam4017, Wiring::Bench, settings, 1);
    module.transcript("$012B7 -> !01080640B4\n$012 !! silence\n$012B8 !! silence");
    assert_eq!(module.peek("$012").unwrap(), "!01080640");
    assert_eq!(module.device.received(), ["$012"]);
}

#[test]
fn a_new_configuration_answers_from_the_new_address_and_takes_time() {
    let mut module = Rig::new(Model::Adam4080);
    module.transcript(
        "%0120510700 -> ?01
         %0120510640 -> ?01
         %0120080600 -> ?01
         %0120510600 -> !20
         $202 !! silence",
    );
    module.wait(7.0);
    module.power_cycle();
    module.transcript("$202 -> !20510600\n$012 !! silence");
}

#[test]
fn the_4017_reads_the_bench_in_every_format() {
    let bench = Bench::new();
    bench.supply("APPL P6V,2.5;APPL P25V,24");
    bench.add(Model::Adam4021).transcript("#0107.500 -> >");
    bench.wait(3600.0);
    let mut inputs = bench.add(Model::Adam4017);
    for (channel, volts) in [2.5, 4.8, 7.5, 1.1, 0.23].into_iter().enumerate() {
        assert_near(value(&mut inputs, &format!("#01{channel}")), volts, 0.002);
    }
    assert_eq!(inputs.ask("#01").len(), 1 + 8 * 7);
    inputs.transcript("$01505 -> !01\n$016 -> !0105\n#011 -> ?01\n%0101090601 -> !01");
    inputs.wait(7.0);
    assert_near(value(&mut inputs, "#012"), 150.0, 0.02);
    inputs.transcript("%0101090602 -> !01");
    inputs.wait(7.0);
    inputs.transcript("#012 -> >7FFF");
    assert_near(u16::from_str_radix(&inputs.ask("#010")[1..], 16).unwrap().into(), 16384.0, 4.0);
}

#[test]
fn the_4021_moves_to_the_nearest_value_even_when_it_refuses() {
    let mut output = Rig::new(Model::Adam4021);
    output.transcript(
        "$012 -> !01320600
         $015 -> !011
         $015 -> !010
         #015.0 !! silence
         #0103.300 -> >
         $014 -> !01
         #0115.000 -> ?01
         $018 -> !0110.000",
    );
    assert_eq!(output.peek("$014"), None);
    output.power_cycle();
    assert_eq!(output.peek("$016").unwrap(), "!0103.300");
    output.transcript("%0101310602 -> !01");
    output.wait(0.02);
    output.transcript("$016 -> !01000\n#01FFF -> >\n%0101310601 -> !01");
    output.wait(0.02);
    output.transcript("$018 -> !01+100.00");
}

#[test]
fn the_4021_slews_at_the_rate_of_its_code() {
    let mut output = Rig::new(Model::Adam4021);
    output.transcript("%0101320614 -> !01");
    output.wait(0.02);
    output.transcript("#0110.000 -> >\n$016 -> !0110.000");
    output.wait(4.0);
    assert_near(output.ask("$018")[3..].parse().unwrap(), 4.0, 0.05);
}

#[test]
fn the_4050_reads_back_its_outputs_and_latches_them() {
    let mut port = Rig::new(Model::Adam4050);
    port.transcript("#010085 -> >\n#011101 -> >\n#011000 -> >\n#011801 -> ?01\n$016 -> !860600");
    port.write(b"#**");
    port.transcript("#010000 -> >\n$014 -> !1860600\n$014 -> !0860600\n$016 -> !000000");
}

#[test]
fn the_4080_counts_the_generator() {
    let bench = Bench::new();
    bench.generator("APPL:SQU 1000,4,2");
    let mut counters = bench.add(Model::Adam4080);
    let count = |counters: &mut Rig, request| u32::from_str_radix(&counters.ask(request)[1..], 16);
    counters.transcript("$0160 -> !01\n$013100000005 -> !01\n$0131 -> !0100000005");
    counters.wait(10.0);
    counters.transcript("$01500 -> !01\n$0150 -> !010\n$0171 -> !011\n$0171 -> !010\n#012 -> ?01");
    counters.wait(10.0);
    assert_near(count(&mut counters, "#010").unwrap().into(), 10_050.0, 50.0);
    counters.transcript("$01A1 -> !01\n$01A -> !011\n$01B2 -> ?01\n%0101510604 -> !01");
    counters.wait(7.0);
    counters.transcript("#010 -> >000003E8\n#011 -> >00000001");
}
