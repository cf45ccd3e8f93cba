//! A variable that reads an ADAM module is scaled by the module's range.

use fieldbench_wire::adam;

use super::Node;
use crate::base::StationPath;
use crate::base::ascii::printable;
use crate::description::{Coding, Configuration};
use crate::instrument::driver::Scale;
use crate::instrument::locked::module_value;
use crate::instrument::reply::{range_in, range_request};
use crate::instrument::stated_unit::{Converted, convert};
use crate::instrument::{Reason, reply};
use crate::project::{Options, RuleCondition, Station, Variable};
use crate::protocol::{Request, StationLock};

impl Scale {
    /// The data's value in `unit`.
    fn value(&self, data: &str, unit: &str) -> Result<f64, Reason> {
        if let Some(overload) = reply::module_overload(data) {
            return Ok(overload);
        }
        if unit == "%" && self.configuration.is_in_percent() {
            return reply::module_number(data.as_bytes(), 0);
        }
        let value = self.configuration.decode(&self.range, data);
        let value = value.ok_or_else(|| reply::unreadable(data.as_bytes()))?;
        match convert(value, &self.range.unit, unit) {
            Converted::Value(value) => Ok(value),
            _ => Err(Reason::WrongRange(self.range.to_string())),
        }
    }
}

impl Node<'_> {
    /// The number in the text of a variable that the Advantech slave at `slave` reads from a module.
    /// Without a unit it is the number as the module writes it.
    pub(crate) async fn module_variable(
        &self,
        slave: &StationPath,
        variable: &Variable,
        text: &str,
        unit: &str,
    ) -> Result<f64, Reason> {
        match self.scale_of(slave, variable, unit).await? {
            Some(scale) => scale.value(text, unit),
            None => reply::module_number(text.as_bytes(), 0),
        }
    }

    /// `None` unless the variable has a unit, and reads an analog value of a module that is known.
    async fn scale_of(
        &self,
        slave: &StationPath,
        variable: &Variable,
        unit: &str,
    ) -> Result<Option<Scale>, Reason> {
        let Ok(Some(address)) = adam::check_request(variable.read.as_bytes()) else {
            return Ok(None);
        };
        if unit.is_empty() {
            return Ok(None);
        }
        let polled;
        let lock = match *slave == self.lock.path {
            true => &self.lock,
            false => {
                polled = self.driver.protocol.lock_station(slave, self.lock.priority()).await;
                &polled
            }
        };
        let key = (slave.clone(), variable.read.clone(), variable.field);
        let known = self.driver.scales.borrow().get(&key).cloned();
        if let Some((scale, _)) = known.filter(|(_, changes)| *changes == lock.changes()) {
            return Ok(scale);
        }
        let scale = Box::pin(self.ask_scale(lock, address, variable)).await?;
        self.driver.scales.borrow_mut().insert(key, (scale.clone(), lock.changes()));
        Ok(scale)
    }

    async fn ask_scale(
        &self,
        lock: &StationLock,
        address: u8,
        variable: &Variable,
    ) -> Result<Option<Scale>, Reason> {
        let ask = async |request: String| {
            let reply = lock.ask(&Request::lookup(request.as_str())).await?;
            Ok::<_, Reason>(printable(module_value(request.as_bytes(), &reply)?))
        };
        let name = ask(format!("${address:02X}M")).await?;
        let lab = &self.driver.lab;
        let project = lab.project();
        let Some(description) = lab.library.recognise(&project, &name) else {
            return Ok(None);
        };
        // `#AA` gives all the channels, of which the field picks one.
        let channel = match variable.read.get("#AA".len()..) {
            Some("") => variable.field.saturating_sub(1).to_string(),
            rest => rest.unwrap_or_default().to_owned(),
        };
        let options = Options::from([("channel".into(), channel)]);
        let analog = description.quantities.iter().filter(|it| it.coding == Coding::Analog);
        let analog = analog.map(|it| &it.query);
        let settings =
            description.settings.iter().filter(|it| it.coding == Coding::Analog).map(|it| &it.read);
        let mut requests = analog
            .chain(settings)
            .filter_map(|it| description.fill(it, &options, "", address).ok());
        if !requests.any(|request| request.starts_with(&variable.read)) {
            return Ok(None);
        }
        let data = ask(format!("${address:02X}2")).await?;
        let mut configuration =
            Configuration::parse(&data).ok_or_else(|| reply::unreadable(data.as_bytes()))?;
        if let Some(request) = range_request(description, &name, &options, address)? {
            let data = ask(request).await?;
            configuration = configuration
                .for_channel(&data)
                .ok_or_else(|| reply::unreadable(data.as_bytes()))?;
        }
        let range = range_in(description, configuration)?.clone();
        Ok(Some(Scale { configuration, range }))
    }

    /// A node compares the module's own number, so a limit in the variable's unit is put as that.
    pub(super) async fn scale_rules(&self, master: &mut Station) -> Result<(), Reason> {
        for index in 0..master.setup.rules.len() {
            let Some((slave, variable)) = master.polled_variable(master.setup.rules[index].watch)
            else {
                continue;
            };
            let path = self.lock.path.child(slave.address);
            let Some(scale) = self.scale_of(&path, variable, &variable.unit).await? else {
                continue;
            };
            let [zero, one] = ["0.0", "1.0"].map(|data| scale.value(data, &variable.unit));
            let (zero, one) = (zero?, one?);
            if let RuleCondition::Above(limit) | RuleCondition::Below(limit) =
                &mut master.setup.rules[index].when
            {
                *limit = crate::units::tidy((*limit - zero) / (one - zero));
            }
        }
        Ok(())
    }
}
