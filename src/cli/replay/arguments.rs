//! The arguments that shaped a result, for its report to state.

use clap::{ArgMatches, Command, parser::ValueSource};

/// They change where a result goes, and not what it is.
const LEFT_OUT: [&str; 7] = ["json", "grants", "pcap", "report", "log_level", "log_format", "help"];

/// Those of the subcommand as they could be typed, with the seed and those that came from variables.
/// It lists whatever the subcommand has, so that a new flag cannot be forgotten.
pub fn describe(program: &Command, matches: &ArgMatches) -> String {
    let chosen =
        matches.subcommand().and_then(|(name, it)| Some((program.find_subcommand(name)?, it)));
    let (command, matches) = chosen.unwrap_or((program, matches));
    let mut words = Vec::new();
    for argument in command.get_arguments() {
        let id = argument.get_id().as_str();
        let is_stated = |source| source != ValueSource::DefaultValue || id == "seed";
        if LEFT_OUT.contains(&id) || !matches.value_source(id).is_some_and(is_stated) {
            continue;
        }
        let values = matches.get_raw(id).into_iter().flatten().map(|it| it.to_string_lossy());
        match argument.get_long() {
            None => words.extend(values.map(|value| quoted(&value))),
            Some(flag) if argument.get_action().takes_values() => {
                words.push(format!("--{flag} {}", quoted(&values.collect::<Vec<_>>().join(","))));
            }
            Some(flag) => words.push(format!("--{flag}")),
        }
    }
    words.join(" ")
}

/// For a shell.
fn quoted(word: &str) -> String {
    match word.chars().all(|it| it.is_alphanumeric() || "%+,-./:=_".contains(it)) {
        true => word.into(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
