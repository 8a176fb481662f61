//! Numbers as locales write them, read exactly.

/// What is wrong with a cell, worded to follow its value.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum Problem {
    #[error("is not a number")]
    NotANumber,
    #[error("is not a whole number from {0} to {max}", max = u32::MAX)]
    NotWhole(u32),
    #[error("could have a decimal mark or a thousands separator; save it with neither")]
    Ambiguous,
    #[error("has a different decimal mark from the times above it")]
    MixedMarks,
    #[error("is not seconds, a time of day, or a date and time such as 2025-01-31 12:00:00.5")]
    NotATime,
    #[error("is written differently from the times above it")]
    MixedForms,
    #[error("names another time zone than the times above it; export `frame.time_epoch` instead")]
    MixedZones,
    #[error("is a date, and no time since the row before")]
    NotADelta,
    #[error(
        "is beyond 292 years; if it is not in seconds, name its column as in `time (ms)`, or give \
         its unit as in `--columns time_ms=NAME`"
    )]
    OutOfRange,
}

/// Reads the numbers of one file, which has one decimal mark.
pub struct Numbers {
    delimiter: u8,
    /// As the times have shown it.
    decimal_mark: Option<char>,
}

impl Numbers {
    pub fn new(delimiter: u8) -> Self {
        Self { delimiter, decimal_mark: None }
    }

    /// A whole number of at least `least`, also as "1500.0", "1.5E+03" or "1 500".
    pub fn whole(&self, cell: &str, least: u32) -> Result<u32, Problem> {
        let number = match cell.parse() {
            Ok(plain) => Some(plain),
            Err(_) => {
                let (number, is_exact) =
                    self.read_whole(cell)?.scaled(0).ok_or(Problem::NotWhole(least))?;
                u32::try_from(number).ok().filter(|_| is_exact)
            }
        };
        number.filter(|&number| number >= least).ok_or(Problem::NotWhole(least))
    }

    fn read_whole(&self, cell: &str) -> Result<Decimal, Problem> {
        let decimal = Decimal::parse(cell).ok_or(Problem::NotANumber)?;
        if !decimal.may_be_thousands {
            return Ok(decimal);
        }
        // Locales with a decimal comma do not separate cells with commas.
        let usual_mark = (self.delimiter == b',').then_some('.');
        match self.decimal_mark.or(usual_mark) {
            None => Err(Problem::Ambiguous),
            mark if mark == decimal.mark => Ok(decimal),
            _ => Ok(Decimal { exponent: 0, ..decimal }),
        }
    }

    /// The number times 10^`power`, to the nearest whole. A lone mark is a decimal mark.
    pub fn scaled(&mut self, cell: &str, power: i32) -> Result<i64, Problem> {
        let decimal = Decimal::parse(cell).ok_or(Problem::NotATime)?;
        if let Some(mark) = decimal.mark
            && mark != *self.decimal_mark.get_or_insert(mark)
            // "0,5" among "0.25"s can mean only one thing, but "1,500" two.
            && decimal.may_be_thousands
        {
            return Err(Problem::MixedMarks);
        }
        let scaled = decimal.scaled(power).and_then(|(number, _)| number.try_into().ok());
        scaled.ok_or(Problem::OutOfRange)
    }
}

/// `digits` × 10^`exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Decimal {
    digits: i128,
    exponent: i32,
    mark: Option<char>,
    /// Like "1,500" or "1.500", which were read as one and a half.
    may_be_thousands: bool,
}

impl Decimal {
    /// More digits than these are far below a nanosecond, or far out of range.
    const MAX_DIGITS: i128 = 10_i128.pow(30);

    fn parse(cell: &str) -> Option<Self> {
        Self::parse_plain(cell).or_else(|| Self::parse_any(cell))
    }

    /// The usual case, in one pass: digits that fit 64 bits, and perhaps a point.
    fn parse_plain(cell: &str) -> Option<Self> {
        let (mut digits, mut point) = (0_u64, None);
        for (at, byte) in cell.bytes().enumerate() {
            match byte {
                b'0'..=b'9' => {
                    digits = digits.checked_mul(10)?.checked_add((byte - b'0').into())?;
                }
                b'.' if point.is_none() && at > 0 => point = Some(at),
                _ => return None,
            }
        }
        let last = cell.len().checked_sub(1)?;
        let decimals = last - point.unwrap_or(last);
        Some(Self {
            digits: digits.into(),
            exponent: -i32::try_from(decimals).ok()?,
            mark: point.map(|_| '.'),
            may_be_thousands: decimals == 3 && is_leading_group(&cell[..cell.len() - 4]),
        })
    }

    fn parse_any(cell: &str) -> Option<Self> {
        let (sign, cell) = match cell.strip_prefix(['-', '\u{2212}']) {
            Some(magnitude) => (-1, magnitude),
            None => (1, cell.strip_prefix('+').unwrap_or(cell)),
        };
        let (mantissa, power) = match cell.bytes().position(|byte| matches!(byte, b'e' | b'E')) {
            Some(at) => (&cell[..at], Some(cell[at + 1..].parse::<i16>().ok()?)),
            None => (cell, None),
        };
        let (whole, mark, fraction) = split_at_decimal_mark(mantissa);
        let is_plain = is_digits(whole);
        let has_digits = !whole.is_empty() || !fraction.is_empty();
        if !(has_digits && is_digits(fraction) && (is_plain || is_in_thousands(whole))) {
            return None;
        }

        let mut digits = 0;
        let mut exponent = i32::from(power.unwrap_or(0)) - i32::try_from(fraction.len()).ok()?;
        for digit in mantissa.bytes().filter(u8::is_ascii_digit) {
            if digits < Self::MAX_DIGITS {
                digits = 10 * digits + i128::from(digit - b'0');
            } else {
                exponent += 1;
            }
        }
        Some(Self {
            digits: sign * digits,
            exponent,
            mark,
            may_be_thousands: power.is_none() && fraction.len() == 3 && is_leading_group(whole),
        })
    }

    /// The value times 10^`power`, rounded, and whether that is exact. `None` if it overflows.
    fn scaled(self, power: i32) -> Option<(i128, bool)> {
        let exponent = self.exponent + power;
        let factor = 10_i128.checked_pow(exponent.unsigned_abs());
        match factor {
            _ if self.digits == 0 => Some((0, true)),
            _ if exponent >= 0 => Some((self.digits.checked_mul(factor?)?, true)),
            Some(divisor) => {
                let nearest = (self.digits + divisor / 2).div_euclid(divisor);
                Some((nearest, self.digits % divisor == 0))
            }
            None => Some((0, false)),
        }
    }
}

/// The decimal mark is the last point or comma, unless it is one of several alike.
fn split_at_decimal_mark(number: &str) -> (&str, Option<char>, &str) {
    if let Some(at) = number.bytes().rposition(|byte| matches!(byte, b'.' | b',')) {
        let (whole, mark) = (&number[..at], number.as_bytes()[at]);
        if whole.bytes().all(|byte| byte != mark) {
            return (whole, Some(char::from(mark)), &number[at + 1..]);
        }
    }
    (number, None, "")
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_leading_group(text: &str) -> bool {
    (1..=3).contains(&text.len()) && is_digits(text) && !text.starts_with('0')
}

/// Like "1,234,567" or "1 234".
fn is_in_thousands(whole: &str) -> bool {
    const SEPARATORS: [char; 8] = [',', '.', ' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}', '_'];
    let Some(separator) = whole.chars().find(|c| SEPARATORS.contains(c)) else {
        return false;
    };
    let mut groups = whole.split(separator);
    groups.next().is_some_and(is_leading_group)
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_reading_agrees_with_the_general_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut quick = 0;
        for _ in 0..20_000 {
            let length = random.usize(..24);
            let cell: String = (0..length)
                .filter_map(|_| random.choice(*b"0012345679."))
                .map(char::from)
                .collect();
            if let Some(decimal) = Decimal::parse_plain(&cell) {
                assert_eq!(Some(decimal), Decimal::parse_any(&cell), "{cell}");
                quick += 1;
            }
        }
        assert!(quick > 5000);
    }
}
