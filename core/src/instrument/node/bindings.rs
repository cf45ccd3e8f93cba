//! An Advantech slave's variables are made from the modules that it finds.

use fieldbench_wire::extension::variable::CHECKSUM_FLAG;
use fieldbench_wire::extension::{Command, Definition, Found, SetupLine};
use fieldbench_wire::{Exception, adam, scpi};

use super::Node;
use crate::description::ModuleKind;
use crate::instrument::Reason;
use crate::project::{ReadMode, Variable};
use crate::protocol::scan::time::MODULE_WAIT;
use crate::protocol::{NodeScan, Reply};

impl Node<'_> {
    /// Has an Advantech slave scan its modules and define variables for them. Gives those that the
    /// project does not have yet, numbered on from its highest. No module is written to.
    pub async fn bind_modules(&self) -> Result<Vec<Variable>, Reason> {
        if !self.is_extended().await? {
            return Err(Reason::ClassicNode);
        }
        let (nodes, path, priority) = (self.nodes()?, &self.lock.path, self.lock.priority());
        let station = self.driver.station();
        if station.checksum {
            nodes.write_builtin(path, priority, CHECKSUM_FLAG, 1).await?;
        }
        let modules =
            NodeScan::of_modules(nodes, path, MODULE_WAIT, priority).await?.finish().await?;
        let known = &station.setup.variables;
        let first =
            known.iter().map(|variable| variable.number).max().unwrap_or(0).saturating_add(1);
        let count = |reply: &Reply| scpi::integer::<u8>(&reply.bytes).ok_or(Exception::BadValue);
        let made =
            first..first.saturating_add(self.node_command(&Command::Bind(first), count).await?);
        let definitions = self.node_setup().await?.into_iter().filter_map(|line| match line {
            SetupLine::Define(definition) if made.contains(&definition.number) => Some(definition),
            _ => None,
        });
        let is_new =
            |new: &Variable| !known.iter().any(|v| v.read == new.read && v.write == new.write);
        let variables =
            definitions.map(|definition| variable(&definition, &modules)).filter(is_new);
        Ok(variables.zip(made.clone()).map(|(new, number)| Variable { number, ..new }).collect())
    }
}

fn variable(definition: &Definition, modules: &[Found]) -> Variable {
    let Definition { read, write, .. } = definition;
    let action = if read.is_empty() { write } else { read };
    let address = adam::check_request(action.as_bytes()).ok().flatten().unwrap_or_default();
    let model = modules.iter().find(|found| found.address == address).map_or(0, |found| found.code);
    let channel = action.get("#AA".len()..).unwrap_or_default();
    let part = match ModuleKind::of_name(&model.to_string()) {
        ModuleKind::AnalogOutput => "output".into(),
        ModuleKind::Digital if read.is_empty() => "outputs".into(),
        ModuleKind::Digital => "ports".into(),
        ModuleKind::Counters => format!("counter {channel}"),
        _ => format!("input {channel}"),
    };
    Variable {
        name: format!("{model} at {address:02X} {part}"),
        mode: ReadMode::Live,
        read: read.to_string(),
        write: write.to_string(),
        ..Variable::default()
    }
}
