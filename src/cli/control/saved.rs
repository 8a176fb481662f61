//! The JSON in which `grantd changes` saves what was set through `ControlService`.

use std::path::Path;

use anyhow::bail;
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::{
    cli::{error::WrongCall, files},
    proto::{self, allocation, reservation::Size},
    text::{printable, quoted},
    traffic::text::TextLimits,
};

/// `--json` prints all on one line.
const FILE_LIMITS: TextLimits = TextLimits { line_mib: 256, total_mib: 256 };
/// Enough for the list of the keys that a rule may have.
const SHOWN_CHARACTERS: usize = 240;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Saved {
    pub channels: Vec<Channel>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Channel {
    pub name: String,
    #[serde(default)]
    pub rules: Vec<Rule>,
    #[serde(default)]
    pub reservations: Vec<Reservation>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    pub sid: u32,
    #[serde(default)]
    pub priority: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_rate_bps: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_rate_bps: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_burst_bytes: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_wait_ns: Option<u64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub profiles: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub concatenate: Option<bool>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reservation {
    pub name: String,
    pub kind: Kind,
    #[serde(default)]
    pub sid: u32,
    pub minislots: u32,
    pub period: u32,
    pub offset: u32,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase", try_from = "String")]
pub enum Kind {
    Unsolicited,
    Request,
    Ranging,
}

impl Saved {
    pub fn read(path: &Path) -> Result<Self, WrongCall> {
        let (name, text) = files::read_text(path, FILE_LIMITS)?;
        serde_json::from_str(&text).map_err(|error| {
            let (line, column, problem) = (error.line(), error.column(), error.to_string());
            // The message repeats the file's own text, of any length.
            let problem = problem.rsplit_once(" at line ").map_or(&*problem, |(start, _)| start);
            let problem = printable(&problem.chars().take(SHOWN_CHARACTERS).collect::<String>());
            WrongCall(format!("{name}, line {line}, column {column}: {problem}; it must be a file that `grantd changes --save` wrote"))
        })
    }
}

impl TryFrom<String> for Kind {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        Self::from_str(&name, true).map_err(|_| {
            format!("`kind` is {}, but must be unsolicited, request or ranging", quoted(&name))
        })
    }
}

impl Kind {
    pub fn on_the_wire(self) -> allocation::Kind {
        match self {
            Self::Unsolicited => allocation::Kind::Unsolicited,
            Self::Request => allocation::Kind::Request,
            Self::Ranging => allocation::Kind::Ranging,
        }
    }
}

impl From<proto::FlowRule> for Rule {
    fn from(rule: proto::FlowRule) -> Self {
        let proto::FlowRule {
            sid,
            priority,
            weight,
            max_rate_bps,
            max_burst_bytes,
            min_rate_bps,
            max_wait_ns,
            profiles,
            concatenate,
        } = rule;
        Self {
            sid,
            priority,
            weight,
            max_rate_bps,
            min_rate_bps,
            max_burst_bytes,
            max_wait_ns,
            profiles,
            concatenate,
        }
    }
}

impl From<&Rule> for proto::FlowRule {
    fn from(rule: &Rule) -> Self {
        Self {
            sid: rule.sid,
            priority: rule.priority,
            weight: rule.weight,
            max_rate_bps: rule.max_rate_bps,
            max_burst_bytes: rule.max_burst_bytes,
            min_rate_bps: rule.min_rate_bps,
            max_wait_ns: rule.max_wait_ns,
            profiles: rule.profiles.clone(),
            concatenate: rule.concatenate,
        }
    }
}

impl TryFrom<proto::Reservation> for Reservation {
    type Error = anyhow::Error;

    fn try_from(placed: proto::Reservation) -> anyhow::Result<Self> {
        let kinds = [Kind::Unsolicited, Kind::Request, Kind::Ranging];
        let kind = kinds.into_iter().find(|kind| kind.on_the_wire() == placed.kind());
        let proto::Reservation { name, sid, size, period, offset, kind: _ } = placed;
        let (Some(kind), Some(Size::Minislots(minislots)), Some(offset)) = (kind, size, offset)
        else {
            bail!(
                "the reservation {} is of a form that this grantd does not know; use the daemon's own release",
                quoted(&name)
            );
        };
        Ok(Self { name, kind, sid, minislots, period, offset })
    }
}

impl From<&Reservation> for proto::Reservation {
    fn from(saved: &Reservation) -> Self {
        Self {
            name: saved.name.clone(),
            kind: saved.kind.on_the_wire().into(),
            sid: saved.sid,
            size: Some(Size::Minislots(saved.minislots)),
            period: saved.period,
            offset: Some(saved.offset),
        }
    }
}
