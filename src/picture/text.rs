//! Names and numbers, as people read them.

use std::fmt::{self, Display, Write};

/// `text`, safe between tags and in a quoted attribute, in HTML and in XML. All text that a user
/// chose goes through here.
pub fn escaped(text: &str) -> impl Display {
    fmt::from_fn(move |out| {
        text.chars().try_for_each(|character| match character {
            '&' => out.write_str("&amp;"),
            '<' => out.write_str("&lt;"),
            '>' => out.write_str("&gt;"),
            '"' => out.write_str("&quot;"),
            '\'' => out.write_str("&#39;"),
            _ if is_unwritable(character) => out.write_char(char::REPLACEMENT_CHARACTER),
            _ => out.write_char(character),
        })
    })
}

/// What XML forbids, and what would turn the text after it backwards.
fn is_unwritable(character: char) -> bool {
    (character.is_control() && character != '\n')
        || matches!(character, '\u{fffe}' | '\u{ffff}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

/// `1 stream`, `2 streams`.
pub fn counted(number: u64, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(number))
}

/// A time, to three figures.
pub fn time(seconds: f64) -> String {
    let (value, unit) = match seconds {
        0.0 => return "0 s".into(),
        ..0.000_999_5 => (seconds * 1e6, "µs"),
        ..0.999_5 => (seconds * 1e3, "ms"),
        ..600.0 => (seconds, "s"),
        ..7_200.0 => (seconds / 60.0, "min"),
        ..172_800.0 => (seconds / 3_600.0, "h"),
        _ => (seconds / 86_400.0, "days"),
    };
    let decimals = usize::from(value < 99.95) + usize::from(value < 9.995);
    format!("{value:.decimals$} {unit}")
}

/// The same without trailing zeros, for a setting or a tick.
pub fn round_time(seconds: f64) -> String {
    time(seconds).replace(".00 ", " ").replace(".0 ", " ")
}

pub fn percent(fraction: f64, decimals: usize) -> String {
    format!("{:.decimals$}%", 100.0 * fraction)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_control_characters_become_text() {
        assert_eq!(
            escaped("<a b=\"c\" d='e'>&\0\u{202e}é").to_string(),
            "&lt;a b=&quot;c&quot; d=&#39;e&#39;&gt;&amp;\u{fffd}\u{fffd}é"
        );
    }

    #[test]
    fn thousands_are_grouped() {
        let numbers = [0, 999, 1_000, 12_003_040].map(grouped);
        assert_eq!(numbers, ["0", "999", "1,000", "12,003,040"]);
    }

    #[test]
    fn a_time_has_three_figures_even_where_it_rounds_up() {
        let times = [
            0.0,
            12.5e-6,
            0.000_999_9,
            0.009_999,
            0.25,
            3.0,
            31_536_000.0,
        ]
        .map(time);
        let expected = [
            "0 s", "12.5 µs", "1.00 ms", "10.0 ms", "250 ms", "3.00 s", "365 days",
        ];
        assert_eq!(times, expected);
    }
}
