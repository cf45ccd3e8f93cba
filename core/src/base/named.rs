//! Some enums have a word for each variant. One table gives the variants, their list and the words.

/// Declares an enum whose variants are written `Variant = "word"`, with `ALL` and `name`.
macro_rules! named_enum {
    (
        $(#[$attribute:meta])*
        pub enum $enum:ident { $($(#[$doc:meta])* $variant:ident = $name:literal,)* }
    ) => {
        $(#[$attribute])*
        pub enum $enum {
            $($(#[$doc])* $variant,)*
        }

        impl $enum {
            /// These are all the variants, in order.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// Gives the word for it in logs and on the command line.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }
        }
    };
}

pub(crate) use named_enum;
