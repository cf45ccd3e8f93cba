//! Sets the demo bench's supply to three voltages, and reads each with the meter.
//!
//! Run it with `cargo run -p fieldbench-core --example read_meter`.

use std::error::Error;

use fieldbench_core::description::Library;
use fieldbench_core::instrument::Reason;
use fieldbench_core::project::{Options, ProjectFile, Value};
use fieldbench_core::{Lab, Priority, Session};

async fn measure(lab: &Lab) -> Result<(), Reason> {
    let supply = lab.instrument(&"supply".into())?.lock(Priority::Operator).await;
    let meter = lab.instrument(&"meter".into())?.lock(Priority::Operator).await;
    let defaults = Options::new();
    supply.set("output", &defaults, &Value::Switch(true)).await?;
    for volts in [1.0, 2.0, 3.0] {
        supply.set("p6v_volts", &defaults, &Value::Number(volts)).await?;
        println!("set {volts} V, measured {} V", meter.measure("dc_volts", &defaults).await.value?);
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let project = ProjectFile::open("demo")?.project;
    let session = Session::start(&project, &Library::builtin(), || {})?;
    let job = session.spawn(async |lab| {
        let outcome = measure(&lab).await;
        lab.all_outputs_off().await;
        outcome
    });
    Ok(session.wait(job).ok_or("the engine stopped")??)
}
