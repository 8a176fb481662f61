//! Flags that choose one of several names.

use std::ffi::OsStr;

use clap::{
    Arg, Command,
    builder::{PossibleValue, PossibleValuesParser, TypedValueParser},
};

use super::error::WrongCall;
use crate::text::{listed, quoted};

/// Parses the name of one of `choices`, in any letter case, and lists them in the help.
pub fn one_of<T>(
    choices: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T>
where
    T: Copy + Send + Sync,
{
    let names = PossibleValuesParser::new(choices.iter().map(|&choice| name(choice)));
    AnyCase(names).try_map(move |text| {
        choices
            .iter()
            .copied()
            .find(|&it| name(it).eq_ignore_ascii_case(&text))
            .ok_or("unknown name")
    })
}

/// Spares each flag from having to set `ignore_case`.
#[derive(Clone)]
struct AnyCase(PossibleValuesParser);

impl TypedValueParser for AnyCase {
    type Value = String;

    fn parse_ref(
        &self,
        command: &Command,
        flag: Option<&Arg>,
        text: &OsStr,
    ) -> Result<String, clap::Error> {
        self.0.parse_ref(command, flag.map(|flag| flag.clone().ignore_case(true)).as_ref(), text)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        self.0.possible_values()
    }
}

/// Which of `names` the flag `--channel` means.
pub fn choose_channel(names: &[&str], flag: Option<&str>) -> Result<usize, WrongCall> {
    let (place, problem) = match flag {
        None => ((names.len() == 1).then_some(0), "there are several channels".into()),
        Some(name) => (
            names.iter().position(|it| *it == name),
            format!("there is no channel {}", quoted(name)),
        ),
    };
    place.ok_or_else(|| {
        WrongCall(format!(
            "{problem}; choose with --channel from {}",
            listed(names.iter().copied())
        ))
    })
}
