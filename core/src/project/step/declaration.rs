//! From one declaration of each kind of step come its data and the ways to look into it.

use smallvec::SmallVec;

use super::{Action, StationId, Step, Target, Value};

/// This is a step's field, by what it means to the rest of the project.
pub(super) enum Field<Text, Id, Aim, Amount, List> {
    Channel(Text),
    /// An empty name means that the step has no channel.
    OptionalChannel(Text),
    Formula(Text),
    Station(Id),
    Target(Aim),
    Value(Amount),
    Steps(List),
}

type Named<F> = SmallVec<[(&'static str, F); 4]>;
pub(super) type FieldsRef<'a> =
    Named<Field<&'a String, &'a StationId, &'a Option<Target>, &'a Value, &'a Vec<Step>>>;
pub(super) type FieldsMut<'a> = Named<
    Field<
        &'a mut String,
        &'a mut StationId,
        &'a mut Option<Target>,
        &'a mut Value,
        &'a mut Vec<Step>,
    >,
>;

/// This lists the fields of a kind that are not `Plain`.
pub(super) trait Fields {
    fn fields(&self) -> FieldsRef<'_>;
    fn fields_mut(&mut self) -> FieldsMut<'_>;
}

/// Declares a step's parameters, which are all optional in a file, and open to additions.
macro_rules! parameters {
    ($($(#[$meta:meta])* struct $name:ident { $($body:tt)* })*) => {$(
        $(#[$meta])*
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name { $($body)* }
    )*};
}

/// Declares [`Action`], `StepKind`, and the struct of each kind that has fields.
macro_rules! kinds {
    ($(
        $(#[$doc:meta])* $kind:ident($(#[$spelling:meta])* $data:ty)
        $({ $($(#[$meta:meta])* $field:ident: $type:ty as $role:ident,)* })?
    )*) => {
        /// An action is what a step does, with its parameters.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Action { $($(#[$doc])* $kind($(#[$spelling])* $data),)* }

        /// This names a variant of [`Action`], without its parameters.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum StepKind { $($(#[$doc])* $kind,)* }

        impl StepKind {
            /// These are all the kinds that there are.
            pub const ALL: &[Self] = &[$(Self::$kind),*];
        }

        impl Action {
            /// Tells which kind of step it is.
            pub fn kind(&self) -> StepKind {
                match self { $(Self::$kind(_) => StepKind::$kind,)* }
            }
        }

        impl Fields for Action {
            fn fields(&self) -> FieldsRef<'_> {
                match self { $(Self::$kind(_it) => kinds!(@list $($($role $field &_it.$field,)*)?),)* }
            }

            fn fields_mut(&mut self) -> FieldsMut<'_> {
                match self {
                    $(Self::$kind(_it) => kinds!(@list $($($role $field &mut _it.$field,)*)?),)*
                }
            }
        }

        $(kinds!(@struct $(#[$doc])* $kind $({ $($(#[$meta])* pub $field: $type,)* })?);)*
    };
    (@struct $(#[$doc:meta])* $kind:ident) => {};
    (@struct $(#[$doc:meta])* $kind:ident $body:tt) => { parameters!($(#[$doc])* struct $kind $body); };
    (@list $($role:ident $name:ident $field:expr,)*) => {{
        let mut _list = smallvec::SmallVec::new();
        $(kinds!(@push _list $role $name $field);)*
        _list
    }};
    (@push $list:ident Plain $name:ident $field:expr) => {};
    (@push $list:ident $role:ident $name:ident $field:expr) => {
        $list.push((stringify!($name), Field::$role($field)))
    };
}

/// Goes through the fields that match a pattern, which takes the field's name and its role.
macro_rules! select {
    ($fields:expr, $($pattern:pat $(if $guard:expr)? => $found:expr),+) => {
        $fields.into_iter().filter_map(|field| match field {
            $($pattern $(if $guard)? => Some($found),)+
            _ => None,
        })
    };
}

impl Action {
    /// Gives the lists of steps inside it, with their field names.
    pub fn branches(&self) -> Vec<(&'static str, &Vec<Step>)> {
        select!(self.fields(), (name, Field::Steps(steps)) => (name, steps)).collect()
    }

    /// Gives the same lists as [`branches`](Self::branches), to change.
    pub fn branches_mut(&mut self) -> Vec<&mut Vec<Step>> {
        select!(self.fields_mut(), (_, Field::Steps(steps)) => steps).collect()
    }

    /// Names the channel that it gives values to.
    pub fn channel(&self) -> Option<&str> {
        select!(self.fields(),
            (_, Field::Channel(name)) => name.as_str(),
            (_, Field::OptionalChannel(name)) if !name.is_empty() => name.as_str())
        .next()
    }

    /// Gives the name of its channel, to change. It may be empty where a channel is optional.
    pub fn channel_mut(&mut self) -> Option<&mut String> {
        select!(self.fields_mut(), (_, Field::Channel(it) | Field::OptionalChannel(it)) => it)
            .next()
    }

    /// Names the station that it talks to.
    pub fn station(&self) -> Option<&StationId> {
        select!(self.fields(),
            (_, Field::Station(station) | Field::Target(Some(Target { station, .. }))) => station)
        .next()
    }

    /// Gives the formula or condition that it works out, to change.
    pub fn formula_mut(&mut self) -> Option<&mut String> {
        self.formulas_mut().next()
    }

    pub(crate) fn formulas_mut(&mut self) -> impl Iterator<Item = &mut String> {
        select!(self.fields_mut(), (_, Field::Formula(it) | Field::Value(Value::Formula(it))) => it)
    }

    /// Names the fields that hold a value for a station.
    pub(crate) fn value_fields(&self) -> impl Iterator<Item = &'static str> {
        select!(self.fields(), (name, Field::Value(_)) => name)
    }
}
