//! The crate's one error type.

use std::path::{Path, PathBuf};

/// Why a request failed. Each message names the input at fault and what to try.
///
/// A message marks each parameter that it names, as in `‹radius›`. [`Error::parameter`] gives the
/// one at fault, and [`Error::spelled`] puts them all in a front end's own words.
///
/// ```
/// let error = blobfit::Shape::rod(2.0, -1.0).unwrap_err();
/// assert_eq!(error.parameter(), Some("radius"));
/// assert!(error.spelled(|name| format!("{name}=")).starts_with("radius= must be"));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value, or the content of a file, cannot be used.
    #[error("{0}")]
    Input(String),
    /// The request was valid, but its tolerance or constraint could not be met.
    #[error("{0}")]
    Unmet(String),
    /// A file could not be read or written.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// `"read"` or `"write"`.
        action: &'static str,
        /// The file.
        path: PathBuf,
        /// What the operating system said.
        source: std::io::Error,
    },
    /// A [`Monitor`](crate::Monitor) stopped the work.
    #[error("interrupted")]
    Cancelled,
}

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The first parameter that the message names: the one at fault, or else the one to change.
    pub fn parameter(&self) -> Option<&str> {
        let (Self::Input(message) | Self::Unmet(message)) = self else { return None };
        next_parameter(message).map(|(_, name, _)| name)
    }

    /// The message, with each parameter as `spell` writes it.
    pub fn spelled(&self, spell: impl Fn(&str) -> String) -> String {
        spell_parameters(&self.to_string(), spell)
    }

    pub(crate) fn io(action: &'static str, path: &Path, source: std::io::Error) -> Self {
        Self::Io { action, path: path.to_owned(), source }
    }

    /// The same error for values that came from a file, where a parameter is a key and not a flag.
    pub(crate) fn of_stored_values(self) -> Self {
        Self::Input(self.spelled(str::to_owned))
    }

    /// Prefixes an error of input with the `place` that the input came from, such as a file's name.
    pub(crate) fn within(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{place}: {message}")),
            other => other,
        }
    }
}

/// The text before the first marked parameter, its name, and the text after it.
fn next_parameter(message: &str) -> Option<(&str, &str, &str)> {
    message.match_indices('‹').find_map(|(start, mark)| {
        let (name, after) = message[start + mark.len()..].split_once('›')?;
        let is_name = name.bytes().all(|letter| letter.is_ascii_lowercase() || letter == b'_');
        is_name.then_some((&message[..start], name, after))
    })
}

/// Does for any text, such as a warning's, what [`Error::spelled`] does for an error.
pub(crate) fn spell_parameters(mut message: &str, spell: impl Fn(&str) -> String) -> String {
    let mut spelled = String::new();
    while let Some((before, name, after)) = next_parameter(message) {
        spelled.extend([before, &spell(name)]);
        message = after;
    }
    spelled + message
}

/// An [`Error::Input`] with a formatted message.
macro_rules! invalid {
    ($($message:tt)*) => { $crate::error::Error::Input(format!($($message)*)) };
}

/// An [`Error::Unmet`] with a formatted message.
macro_rules! unmet {
    ($($message:tt)*) => { $crate::error::Error::Unmet(format!($($message)*)) };
}

/// Returns an [`Error::Input`] unless the condition holds. A comparison with NaN does not.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::invalid!($($message)*));
        }
    };
}

pub(crate) use {invalid, require, unmet};

/// Checks a physical magnitude. The range keeps its fifth power and that power's inverse finite.
pub(crate) fn positive(name: &str, value: f64) -> Result<f64> {
    require!(
        (1e-30..=1e30).contains(&value),
        "{name} must be a positive number from 1e-30 to 1e30, not {value:?}"
    );
    Ok(value)
}

/// Checks that a setting lies in a closed range.
pub(crate) fn between(name: &str, value: f64, least: f64, most: f64) -> Result<f64> {
    require!(
        (least..=most).contains(&value),
        "{name} must be from {least:?} to {most:?}, not {value:?}"
    );
    Ok(value)
}

/// Gives an enum of choices its names: the list `ALL`, the method `name`, and parsing from a name. The
/// refusal of an unknown name cites the `parameter`. A name may be followed by `| "another spelling"`.
macro_rules! named_choices {
    ($choice:ty, $parameter:literal, $($variant:ident = $name:literal $(| $alias:literal)*),+ $(,)?) => {
        impl $choice {
            pub(crate) const ALL: [Self; [$($name),+].len()] = [$(Self::$variant),+];

            /// The name in files and on the command line.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl std::str::FromStr for $choice {
            type Err = $crate::error::Error;

            fn from_str(name: &str) -> $crate::error::Result<Self> {
                let names = [$($name),+].join(", ");
                match name {
                    $($name $(| $alias)* => Ok(Self::$variant),)+
                    _ => Err($crate::error::invalid!("‹{}› must be one of {names}, not {name:?}", $parameter)),
                }
            }
        }
    };
}

pub(crate) use named_choices;
