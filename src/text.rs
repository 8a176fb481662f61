//! Users' text and numbers, as people read them in messages, tables and pages.

/// The most characters of a user's text that a message repeats.
const SHOWN_CHARACTERS: usize = 60;
const SHOWN_NAMES: usize = 12;

/// A user's text within a message: short, and safe to print.
pub fn excerpt(text: &str) -> String {
    let (shown, more) = shorten(text);
    printable(shown) + more
}

/// All of a user's text, without what could steer a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// An excerpt in quotes and with escapes, where white space or emptiness may be the point.
pub fn quoted(text: &str) -> String {
    let (shown, more) = shorten(text);
    format!("{shown:?}{more}")
}

fn shorten(text: &str) -> (&str, &str) {
    text.char_indices().nth(SHOWN_CHARACTERS).map_or((text, ""), |(end, _)| (&text[..end], "..."))
}

/// The first few of `names`, quoted.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter().map(quoted);
    let mut shown: Vec<String> = names.by_ref().take(SHOWN_NAMES).collect();
    shown.extend(names.next().map(|_| "...".into()));
    shown.join(", ")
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
    three_figures(value, unit)
}

/// The same without trailing zeros, for a setting or a tick.
pub fn round_time(seconds: f64) -> String {
    time(seconds).replace(".00 ", " ").replace(".0 ", " ")
}

/// A rate, to three figures.
pub fn bit_rate(bits_per_second: f64) -> String {
    let (value, unit) = match bits_per_second {
        ..999.5 => return format!("{bits_per_second:.0} bit/s"),
        ..999_500.0 => (bits_per_second / 1e3, "kbit/s"),
        ..999_500_000.0 => (bits_per_second / 1e6, "Mbit/s"),
        _ => (bits_per_second / 1e9, "Gbit/s"),
    };
    three_figures(value, unit)
}

fn three_figures(value: f64, unit: &str) -> String {
    let decimals = usize::from(value < 99.95) + usize::from(value < 9.995);
    format!("{value:.decimals$} {unit}")
}

pub fn percent(fraction: f64, decimals: usize) -> String {
    format!("{:.decimals$}%", 100.0 * fraction)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_users_text_is_shortened_and_cannot_steer_a_terminal() {
        assert_eq!(excerpt("a\x1b[2J"), "a\u{fffd}[2J");
        assert_eq!(quoted("a\tb"), r#""a\tb""#);
        assert_eq!(excerpt(&"é".repeat(61)), "é".repeat(60) + "...");
        assert_eq!(listed(["a"; 13]), r#""a", "#.repeat(12) + "...");
    }

    #[test]
    fn thousands_are_grouped() {
        let numbers = [0, 999, 1_000, 12_003_040].map(grouped);
        assert_eq!(numbers, ["0", "999", "1,000", "12,003,040"]);
    }

    #[test]
    fn a_rate_has_three_figures_even_where_it_rounds_up() {
        let rates = [0.0, 999.6, 64_000.0, 2e6, 1.5e11].map(bit_rate);
        assert_eq!(rates, ["0 bit/s", "1.00 kbit/s", "64.0 kbit/s", "2.00 Mbit/s", "150 Gbit/s"]);
    }

    #[test]
    fn a_time_has_three_figures_even_where_it_rounds_up() {
        let times = [0.0, 12.5e-6, 0.000_999_9, 0.009_999, 0.25, 3.0, 31_536_000.0].map(time);
        let expected = ["0 s", "12.5 µs", "1.00 ms", "10.0 ms", "250 ms", "3.00 s", "365 days"];
        assert_eq!(times, expected);
    }
}
