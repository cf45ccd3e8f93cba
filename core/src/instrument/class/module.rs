//! An ADAM module is worked in engineering units, whatever range and data format it is set to.

use crate::base::ascii::printable;
use crate::description::{
    Coding, Configuration, Description, ModuleRange, Quantity, Setting, ValueError, ValueKind,
};
use crate::instrument::locked::module_value;
use crate::instrument::reply::{range_in, range_request};
use crate::instrument::{Reading, Reason, reply};
use crate::project::{Options, Value};
use crate::protocol::Request;

handle! {
    /// This handle works any instrument that speaks the ADAM protocol.
    pub(crate) Module
}

impl Module<'_> {
    /// The data of the module's reply, and when it came.
    async fn ask_module(
        &self,
        request: Request,
    ) -> Result<(String, fieldbench_wire::Instant), Reason> {
        let message = request.message.clone();
        let reply = self.transact(request).await?;
        Ok((printable(module_value(&message, &reply)?), reply.measured_at))
    }

    async fn ask_configuration(&self) -> Result<Configuration, Reason> {
        self.prepare().await?;
        let query = format!("${:02X}2", self.driver.station().address);
        let (data, _) = self.ask_module(Request::lookup(query)).await?;
        let found =
            Configuration::parse(&data).ok_or_else(|| reply::unreadable(data.as_bytes()))?;
        self.driver.channel_ranges.take();
        self.driver.module.set(Some((found, self.lock.changes())));
        Ok(found)
    }

    /// The configuration and its range, which must be one of `unit`.
    async fn scale<'a>(
        &self,
        description: &'a Description,
        unit: &str,
        options: &Options,
    ) -> Result<(Configuration, &'a ModuleRange), Reason> {
        let mut found = match self.driver.module.get() {
            Some((known, changes)) if changes == self.lock.changes() => known,
            _ => self.ask_configuration().await?,
        };
        let name = self.driver.status.lock().identity.clone();
        if let Some(request) =
            range_request(description, &name, options, self.driver.station().address)?
        {
            let known = self.driver.channel_ranges.borrow().get(&request).copied();
            found = match known {
                Some(known) => known,
                None => {
                    let (data, _) = self.ask_module(Request::lookup(request.as_str())).await?;
                    found.for_channel(&data).ok_or_else(|| reply::unreadable(data.as_bytes()))?
                }
            };
            self.driver.channel_ranges.borrow_mut().insert(request, found);
        }
        match range_in(description, found)? {
            range if range.unit == unit => Ok((found, range)),
            range => Err(Reason::WrongRange(range.to_string())),
        }
    }

    /// The number in the data, for a coding that does not depend on the range.
    fn unscaled(
        &self,
        description: &Description,
        (coding, field): (&Coding, u8),
        options: &Options,
        data: &str,
    ) -> Result<f64, Reason> {
        let unreadable = || reply::unreadable(data.as_bytes());
        match coding {
            Coding::Byte(index) => Coding::byte(data, *index).map(f64::from).ok_or_else(unreadable),
            Coding::Bit(index, number) => {
                let number = self.fill(description, number, options, "")?.parse().ok();
                let bits = Coding::byte(data, *index).zip(number);
                let bit = bits.and_then(|(byte, number)| byte.checked_shr(number));
                bit.map(|bit| f64::from(bit & 1)).ok_or_else(unreadable)
            }
            Coding::Count if data.len() != 8 || data.contains('.') => Err(unreadable()),
            _ => reply::module_number(data.as_bytes(), field),
        }
    }

    pub(crate) async fn read_module(
        &self,
        description: &Description,
        quantity: &Quantity,
        options: &Options,
    ) -> Result<Reading, Reason> {
        let Quantity { coding, field, unit, .. } = quantity;
        let scale = match coding {
            Coding::Analog | Coding::Count if !description.ranges.is_empty() => {
                Some(self.scale(description, unit, options).await?)
            }
            _ => None,
        };
        let query = self.fill(description, &quantity.query, options, "")?;
        let takes = description.measuring_time(quantity, options);
        let (data, at) =
            self.ask_module(Request::reading(query, takes).clearing(quantity.clears)).await?;
        let value = match scale.filter(|_| *coding == Coding::Analog) {
            Some((found, range)) => {
                reply::module_overload(&data).map_or_else(|| self.scaled(found, range, &data), Ok)
            }
            None => self.unscaled(description, (coding, *field), options, &data),
        };
        Ok(Reading::of(at, value))
    }

    fn scaled(&self, found: Configuration, range: &ModuleRange, data: &str) -> Result<f64, Reason> {
        found.decode(range, data).ok_or_else(|| {
            // Somebody else may have changed the format.
            self.driver.module.take();
            reply::unreadable(data.as_bytes())
        })
    }

    pub(crate) async fn module_setting(
        &self,
        description: &Description,
        setting: &Setting,
        options: &Options,
    ) -> Result<Value, Reason> {
        let query = self.fill(description, &setting.read, options, "")?;
        let (data, _) = self.ask_module(Request::lookup(query)).await?;
        let number = match (&setting.coding, &setting.kind) {
            (Coding::Range, _) => {
                let code = data.get(..2).unwrap_or(&data);
                return reply::setting_value(description, setting, code.as_bytes());
            }
            (Coding::Plain, ValueKind::Choice(_) | ValueKind::Text(_)) => {
                return reply::setting_value(description, setting, data.as_bytes());
            }
            (Coding::Analog, _) => {
                let (found, range) = self.scale(description, &setting.unit, options).await?;
                self.scaled(found, range, &data)?
            }
            (coding, _) => self.unscaled(description, (coding, setting.field), options, &data)?,
        };
        Ok(match setting.kind {
            ValueKind::Switch => Value::Switch(number != 0.0),
            _ => Value::Number(reply::finite(number)?),
        })
    }

    /// A setting as the module writes it.
    pub(crate) async fn module_data_of(
        &self,
        description: &Description,
        id: &str,
    ) -> Result<String, Reason> {
        let read = description.setting(id).map_or("", |setting| &setting.read);
        let query = self.fill(description, read, &Options::new(), "")?;
        Ok(self.ask_module(Request::lookup(query)).await?.0)
    }

    /// A checked value as the module takes it.
    pub(crate) async fn module_data(
        &self,
        description: &Description,
        setting: &Setting,
        spelled: &str,
    ) -> Result<String, Reason> {
        let whole = || spelled.parse::<u32>().map_err(|_| ValueError::WrongKind("a whole number"));
        Ok(match &setting.coding {
            _ if setting.kind == ValueKind::Switch => u8::from(spelled == "ON").to_string(),
            Coding::Analog => {
                let value = spelled.parse().map_err(|_| ValueError::WrongKind("a number"))?;
                // An output is never scaled by a remembered range.
                self.driver.module.take();
                let (found, range) =
                    self.scale(description, &setting.unit, &Options::new()).await?;
                found.encode(range, value)?
            }
            Coding::Range => self.ask_configuration().await?.with_range(spelled),
            Coding::Byte(_) => format!("{:02X}", whole()?),
            Coding::Count => format!("{:08X}", whole()?),
            Coding::Plain | Coding::Bit(..) => spelled.into(),
        })
    }

    /// The data for the bottom of the module's range; empty for anything that has no ranges.
    pub(crate) async fn lowest_output(&self, description: &Description) -> Result<String, Reason> {
        if description.ranges.is_empty() {
            return Ok(String::new());
        }
        let found = self.ask_configuration().await?;
        let range = range_in(description, found)?;
        Ok(found.encode(range, range.min.max(0.0))?)
    }
}
