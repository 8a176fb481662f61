//! Bin-packing instances in the formats in which they are published.
//!
//! Each has a header with a count and a capacity, and then its items. A line that does not start
//! with a number is a title, and the last one above an instance is its name.

use std::iter;

use anyhow::{Context, bail, ensure};

use crate::{
    pack::MAX_ITEMS,
    text::{counted, excerpt},
};

const MAX_INSTANCES: usize = 100_000;
const MAX_DECIMALS: u32 = 9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// The number of items, the capacity, and then each size.
    Bpplib,
    /// The number of sizes, the capacity, and then each size with its demand.
    CuttingStock,
    /// The capacity, the number of items, the fewest bins known, and then each size.
    Orlib,
}

impl Format {
    pub const ALL: [Self; 3] = [Self::Bpplib, Self::CuttingStock, Self::Orlib];

    pub fn name(self) -> &'static str {
        match self {
            Self::Bpplib => "bpplib",
            Self::CuttingStock => "cutting-stock",
            Self::Orlib => "orlib",
        }
    }
}

/// The instances of one file: at least one.
#[derive(Debug)]
pub struct Collection {
    pub format: Format,
    pub instances: Vec<Instance>,
    /// How many instances the file says that it has.
    pub stated_count: Option<u32>,
    /// The first line with a word like `36,6`, which was read as two numbers but may be one.
    pub ambiguous_comma: Option<usize>,
}

#[derive(Debug)]
pub struct Instance {
    pub name: Option<String>,
    capacity: f64,
    /// Each size, with how many items have it.
    demands: Vec<(f64, u32)>,
    /// Whether a number such as `1.500` may have been meant as thousands.
    may_have_thousands: bool,
}

/// An instance in whole numbers.
#[derive(Debug, PartialEq)]
pub struct Scaled {
    pub capacity: u32,
    pub sizes: Vec<u32>,
    /// The least power of ten that makes them whole.
    pub scale: u32,
}

impl Collection {
    /// Reads `text` in this format, wherever its lines break.
    pub fn read(text: &str, format: Format) -> anyhow::Result<Self> {
        Reader::new(text, format, false).collection()
    }

    /// Reads `text` in the format with which its counts and its layout agree, if there is one.
    pub fn recognise(text: &str) -> Option<Self> {
        Format::ALL.into_iter().find_map(|format| Reader::new(text, format, true).collection().ok())
    }
}

impl Instance {
    pub fn scaled(&self) -> anyhow::Result<Scaled> {
        let numbers = || self.demands.iter().map(|&(size, _)| size).chain([self.capacity]);
        ensure!(
            !self.may_have_thousands || numbers().all(|size| size <= self.capacity),
            "a size is above the capacity of {}, so a point may be a thousands mark; remove it",
            self.capacity
        );
        let mut scales = (0..=MAX_DECIMALS).map(|decimals| 10_u32.pow(decimals));
        let scale = scales.find(|&scale| numbers().all(|number| whole(number, scale).is_some()));
        let scale = scale.context(
            "its numbers cannot all be scaled to whole ones up to 4294967295; round them to fewer \
             digits",
        )?;
        let scaled = |number| whole(number, scale).unwrap_or(0);
        let items = |&(size, demand): &(f64, u32)| iter::repeat_n(scaled(size), demand as usize);
        let sizes = self.demands.iter().flat_map(items).collect();
        Ok(Scaled { capacity: scaled(self.capacity), sizes, scale })
    }
}

/// `number` × `scale`, if that is whole. Reading and dividing round alike, so the test is exact.
fn whole(number: f64, scale: u32) -> Option<u32> {
    let scaled = (number * f64::from(scale)).round() as u32;
    (f64::from(scaled) / f64::from(scale) == number).then_some(scaled)
}

fn count(number: f64, what: &str) -> anyhow::Result<u32> {
    whole(number, 1).with_context(|| format!("the {what} {number} is not a whole number"))
}

/// A line that holds more than a comment.
#[derive(Clone, Copy)]
struct Line<'a> {
    number: usize,
    text: &'a str,
}

impl<'a> Line<'a> {
    fn words(self) -> impl Iterator<Item = &'a str> {
        // MS-DOS ended its files with Control-Z.
        let is_separator = |c: char| c.is_ascii_whitespace() || ",;\"\u{1a}".contains(c);
        self.text.split(is_separator).map(str::trim).filter(|word| !word.is_empty())
    }

    fn is_title(self) -> bool {
        self.words().next().and_then(number).is_none()
    }

    fn title(self) -> Option<String> {
        let words = self.words().map(|word| word.trim_matches('\'')).filter(|it| !it.is_empty());
        Some(words.collect::<Vec<_>>().join(" ")).filter(|_| !self.text.starts_with("sep="))
    }

    fn has_ambiguous_comma(self) -> bool {
        let is_digits = |text: &str| text.parse::<u64>().is_ok();
        let mut pairs = self.text.split([' ', '\t', ';', '"']).filter_map(|it| it.split_once(','));
        pairs.any(|(head, tail)| is_digits(head) && is_digits(tail))
    }
}

fn number(word: &str) -> Option<f64> {
    word.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Whether a word such as `1.500` could be a decimal or a number of thousands.
pub(super) fn may_be_thousands(word: &str) -> bool {
    matches!(word.split_once('.'), Some((head, tail))
        if head.len() <= 3 && tail.len() == 3 && tail.bytes().all(|byte| byte.is_ascii_digit()))
}

struct Reader<'a> {
    lines: iter::Peekable<Box<dyn Iterator<Item = Line<'a>> + 'a>>,
    /// Of the latest line that was taken.
    line_number: usize,
    /// Whether lines must break where the format's own files break them.
    checks_layout: bool,
    may_have_thousands: bool,
    /// Over all instances so far.
    listed_sizes: usize,
    collection: Collection,
}

impl<'a> Reader<'a> {
    fn new(text: &'a str, format: Format, checks_layout: bool) -> Self {
        let uncommented = text.lines().map(|line| line.split('#').next().unwrap_or_default());
        let lines = (1..).zip(uncommented).map(|(number, text)| Line { number, text });
        let lines: Box<dyn Iterator<Item = _>> =
            Box::new(lines.filter(|line| line.words().next().is_some()));
        Self {
            lines: lines.peekable(),
            line_number: 1,
            checks_layout,
            may_have_thousands: false,
            listed_sizes: 0,
            collection: Collection {
                format,
                instances: Vec::new(),
                stated_count: None,
                ambiguous_comma: None,
            },
        }
    }

    fn collection(mut self) -> anyhow::Result<Collection> {
        self.read_instances().with_context(|| format!("line {}", self.line_number))?;
        ensure!(!self.collection.instances.is_empty(), "it holds no numbers");
        Ok(self.collection)
    }

    fn read_instances(&mut self) -> anyhow::Result<()> {
        loop {
            let titles = iter::from_fn(|| self.lines.next_if(|line| line.is_title()));
            let name = titles.last().and_then(Line::title);
            let mut header = Vec::new();
            if !self.take_numbers(&mut header)? {
                return Ok(());
            }
            if let [stated] = header[..]
                && self.may_state_count()
            {
                self.collection.stated_count = Some(count(stated, "number of instances")?);
                continue;
            }
            let earlier = self.collection.instances.len();
            ensure!(earlier < MAX_INSTANCES, "it passes the limit of {MAX_INSTANCES} instances");
            // Without titles, a count that is too low would pass for several instances.
            ensure!(
                earlier == 0 || name.is_some() || self.collection.stated_count.is_some(),
                "the numbers go on after the count is reached; correct the count, or give the next \
                 instance a title"
            );
            let instance = self.read_instance(name, header)?;
            self.collection.instances.push(instance);
        }
    }

    /// Whether a lone number on the latest line is the number of instances.
    fn may_state_count(&mut self) -> bool {
        let Collection { format, instances, stated_count, .. } = &self.collection;
        let starts_instance =
            |line: &Line| line.is_title() || *format == Format::Orlib && line.words().count() > 1;
        instances.is_empty()
            && stated_count.is_none()
            && self.lines.peek().is_some_and(starts_instance)
    }

    /// `numbers` are those of the instance's first line.
    fn read_instance(
        &mut self,
        name: Option<String>,
        mut numbers: Vec<f64>,
    ) -> anyhow::Result<Instance> {
        let (capacity, listed) = self.read_header(&mut numbers)?;
        let has_demands = self.collection.format == Format::CuttingStock;
        let expected = if has_demands { 2 * listed } else { listed };
        let mut is_in_pairs = true;
        while numbers.len() < expected {
            let before = numbers.len();
            if !self.take_numbers(&mut numbers)? {
                let (found, stated) = (before * listed / expected, counted(listed as u64, "size"));
                bail!("the instance ends here, after {found} of its {stated}; correct the count");
            }
            is_in_pairs &= numbers.len() == before + 2;
            ensure!(
                !has_demands || numbers.len().is_multiple_of(2),
                "a size and its demand must share a line"
            );
            self.check_sizes(&numbers[before..])?;
        }
        ensure!(numbers.len() == expected, "there are more sizes than the count of {listed}");
        ensure!(!self.checks_layout || is_in_pairs == has_demands, "it has another layout");

        let mut demands = Vec::with_capacity(listed);
        for item in numbers.chunks(expected / listed) {
            demands.push((item[0], item.get(1).map_or(Ok(1), |&it| count(it, "demand"))?));
        }
        let items: u64 = demands.iter().map(|&(_, demand)| u64::from(demand)).sum();
        ensure!(
            (1..=MAX_ITEMS as u64).contains(&items),
            "the demands add up to {items}, where 1 to {MAX_ITEMS} items can be packed"
        );
        let may_have_thousands = std::mem::take(&mut self.may_have_thousands);
        Ok(Instance { name, capacity, demands, may_have_thousands })
    }

    /// Takes the capacity and the count of sizes off the start of `numbers`.
    fn read_header(&mut self, numbers: &mut Vec<f64>) -> anyhow::Result<(f64, usize)> {
        let is_orlib = self.collection.format == Format::Orlib;
        // Some copies of OR-Library's files leave out the fewest bins known.
        let length = if is_orlib && (numbers.len() != 2 || self.checks_layout) { 3 } else { 2 };
        ensure!(!self.checks_layout || !is_orlib || numbers.len() == 3, "it has another layout");
        while numbers.len() < length {
            ensure!(self.take_numbers(numbers)?, "the header lacks its count or its capacity");
        }
        ensure!(!self.checks_layout || numbers.len() == length, "it has another layout");

        let (capacity, listed) =
            if is_orlib { (numbers[0], numbers[1]) } else { (numbers[1], numbers[0]) };
        let listed = count(listed, "count")? as usize;
        ensure!(capacity > 0.0 && listed > 0, "the capacity and the count must be above 0");
        self.listed_sizes += listed;
        ensure!(self.listed_sizes <= MAX_ITEMS, "the file passes the limit of {MAX_ITEMS} sizes");
        numbers.drain(..length);
        self.check_sizes(numbers)?;
        Ok((capacity, listed))
    }

    fn check_sizes(&self, numbers: &[f64]) -> anyhow::Result<()> {
        let step = if self.collection.format == Format::CuttingStock { 2 } else { 1 };
        match numbers.iter().step_by(step).find(|&&size| size <= 0.0) {
            Some(size) => bail!("`{size}` is not a size; sizes are above 0"),
            None => Ok(()),
        }
    }

    /// Appends the next line's numbers. False at a title or at the end.
    fn take_numbers(&mut self, numbers: &mut Vec<f64>) -> anyhow::Result<bool> {
        let Some(line) = self.lines.next_if(|line| !line.is_title()) else {
            return Ok(false);
        };
        self.line_number = line.number;
        if self.collection.ambiguous_comma.is_none() && line.has_ambiguous_comma() {
            self.collection.ambiguous_comma = Some(line.number);
        }
        for word in line.words() {
            let number = number(word).with_context(|| {
                format!("`{}` is not a number; start a remark with `#`", excerpt(word))
            })?;
            self.may_have_thousands |= number >= 1.0 && may_be_thousands(word);
            numbers.push(number);
        }
        Ok(true)
    }
}
