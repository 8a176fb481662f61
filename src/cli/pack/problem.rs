//! What to pack: a list with `--capacity`, or an instance with its own.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use clap::value_parser;

use crate::{
    cli::{choice::one_of, error::WrongCall},
    text::{counted, listed, quoted},
    traffic::{
        input::Input,
        sizes::{
            self,
            instances::{self, Collection, Instance},
            list,
        },
    },
};

#[derive(clap::Args)]
#[group(id = "problem")]
pub struct Args {
    /// A list of whole numbers, or a published instance; `-` for standard input
    file: PathBuf,
    /// The size of every bin. A list needs it, and an instance has its own
    #[arg(long, value_name = "SIZE", value_parser = value_parser!(u32).range(1..))]
    #[arg(required_if_eq("format", "list"))]
    pub capacity: Option<u32>,
    /// How FILE is laid out [default: a list with --capacity, or else as its counts show]
    #[arg(long, value_parser = one_of(&Format::ALL, Format::name))]
    format: Option<Format>,
    /// Which of several instances to pack: its name, or its number from 1
    #[arg(long, value_name = "NAME")]
    instance: Option<String>,
    /// The room that every fragment takes besides its payload. With 0, the aim is the fewest cuts
    #[arg(long, value_name = "SIZE", default_value_t = 1)]
    pub overhead: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    List,
    Instances(instances::Format),
}

impl Format {
    const ALL: [Self; 4] = {
        let [first, second, third] = instances::Format::ALL;
        [Self::List, Self::Instances(first), Self::Instances(second), Self::Instances(third)]
    };

    fn name(self) -> &'static str {
        match self {
            Self::List => "list",
            Self::Instances(format) => format.name(),
        }
    }
}

/// Sizes, a capacity and an overhead, all in one unit.
pub struct Problem {
    pub sizes: Vec<u32>,
    pub capacity: u32,
    pub overhead: u32,
    /// What an instance with decimals was multiplied by, and otherwise 1.
    pub scale: u32,
}

impl Args {
    pub fn path(&self) -> &Path {
        &self.file
    }

    pub fn read(&self) -> anyhow::Result<Problem> {
        if self.format == Some(Format::List) && self.instance.is_some() {
            return Err(WrongCall("a list has no instances; drop --instance".into()).into());
        }
        let input = Input::open(&self.file)?;
        let name = input.name().to_owned();
        let text = sizes::read_text(input)?;
        self.parse(&name, &text).with_context(|| format!("cannot read {name}"))
    }

    fn parse(&self, name: &str, text: &str) -> anyhow::Result<Problem> {
        ensure!(!text.trim().is_empty(), "it holds no sizes; write whole numbers, such as `3 4 5`");
        let of_list =
            |sizes, capacity| Problem { sizes, capacity, overhead: self.overhead, scale: 1 };
        let collection = match (self.format, self.capacity) {
            (Some(Format::Instances(format)), _) => Collection::read(text, format)?,
            (Some(Format::List), Some(capacity)) => {
                return Ok(of_list(list::read(text)?, capacity));
            }
            (None, Some(capacity)) if self.instance.is_none() => {
                let Some(collection) = Collection::recognise(text) else {
                    return Ok(of_list(list::read(text)?, capacity));
                };
                let doubt = format!(
                    "looks like an instance, whose header is no sizes: read it so with `--format \
                     {}`, or as a list with `--format list`",
                    collection.format.name()
                );
                match list::read(text) {
                    Ok(sizes) => {
                        tracing::warn!("{name} is read as a list, but {doubt}");
                        return Ok(of_list(sizes, capacity));
                    }
                    Err(_) if collection.instances[0].name.is_some() => unambiguous(collection)?,
                    Err(error) => anyhow::bail!("{error:#}. But the file {doubt}"),
                }
            }
            _ => unambiguous(Collection::recognise(text).ok_or_else(|| self.unrecognised())?)?,
        };
        self.problem_in(name, &collection)
    }

    fn unrecognised(&self) -> WrongCall {
        let cure = if self.instance.is_some() { "drop --instance and give" } else { "give" };
        WrongCall(format!(
            "its counts and layout match no format of instances. If it starts with a count or a \
             capacity, `--format bpplib`, `cutting-stock` or `orlib` reads it or shows the fault; \
             if it holds only sizes, {cure} --capacity"
        ))
    }

    fn problem_in(&self, name: &str, collection: &Collection) -> anyhow::Result<Problem> {
        let found = collection.instances.len();
        if let Some(stated) = collection.stated_count.filter(|&stated| stated as usize != found) {
            let stated = counted(stated.into(), "instance");
            tracing::warn!("{name} says that it has {stated}, but has {found}");
        }
        let scaled = choose(&collection.instances, self.instance.as_deref())?.scaled()?;
        let scale = scaled.scale;
        let alike = |flag: &str, value: u32| {
            let problem = || format!("{flag} is too large to scale by {scale}, as the sizes are");
            value.checked_mul(scale).ok_or_else(|| WrongCall(problem()))
        };
        let capacity = self.capacity.map_or(Ok(scaled.capacity), |it| alike("--capacity", it))?;
        if capacity != scaled.capacity {
            let own = f64::from(scaled.capacity) / f64::from(scale);
            tracing::warn!("--capacity replaces the capacity of {own} in {name}");
        }
        if scale > 1 {
            tracing::warn!(
                "{name} has decimals, so its sizes, the capacity and the overhead are all \
                 multiplied by {scale}"
            );
        }
        let overhead = alike("--overhead", self.overhead)?;
        Ok(Problem { sizes: scaled.sizes, capacity, overhead, scale })
    }
}

/// A decimal comma makes a size look like a size and its demand.
fn unambiguous(collection: Collection) -> anyhow::Result<Collection> {
    ensure!(
        collection.ambiguous_comma.is_none(),
        "line {}: a comma may be a decimal mark or part two numbers; write decimals with a point, \
         or if it parts numbers, give `--format {}`",
        collection.ambiguous_comma.unwrap_or(0),
        collection.format.name()
    );
    Ok(collection)
}

fn choose<'a>(instances: &'a [Instance], asked: Option<&str>) -> Result<&'a Instance, WrongCall> {
    let wrong = |problem: String| {
        let names = listed(instances.iter().filter_map(|instance| instance.name.as_deref()));
        let by_name = if names.is_empty() { names } else { format!("by name ({names}) or ") };
        let last = instances.len();
        WrongCall(format!("{problem}; choose with --instance, {by_name}by number from 1 to {last}"))
    };
    let asked = match (asked, instances) {
        (Some(asked), _) => asked,
        (None, [only]) => return Ok(only),
        (None, _) => return Err(wrong(format!("it holds {} instances", instances.len()))),
    };
    // Published names are padded and quoted, as in 'BPP    14'.
    let plain = |name: &str| name.replace([' ', '\t', '\''], "").to_lowercase();
    let has_name = |at: &usize| instances[*at].name.as_deref().map(plain) == Some(plain(asked));
    match (0..instances.len()).filter(has_name).collect::<Vec<_>>()[..] {
        [at] => Ok(&instances[at]),
        [] => (asked.parse().ok())
            .and_then(|number: usize| instances.get(number.checked_sub(1)?))
            .ok_or_else(|| wrong(format!("it holds no instance {}", quoted(asked)))),
        [first, second, ..] => Err(WrongCall(format!(
            "instances {} and {} are both named {}; give --instance the number",
            first + 1,
            second + 1,
            quoted(asked)
        ))),
    }
}
