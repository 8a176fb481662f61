//! The keys of each table, and what to say of one that is not among them.

use crate::text::excerpt;

pub struct Keys {
    /// Where they are written.
    place: &'static str,
    names: &'static [&'static str],
}

pub const ROOT: Keys = Keys {
    place: "above the first table",
    names: &["listen", "metrics_listen", "drain", "limits", "tls", "control", "channel"],
};
pub const LIMITS: Keys =
    Keys { place: "under [limits]", names: &["connections", "streams", "flows", "memory"] };
pub const TLS: Keys = Keys { place: "under [tls]", names: &["cert", "key", "client_ca"] };
pub const CONTROL: Keys = Keys { place: "under [control]", names: &["token_file"] };
pub const CHANNEL: Keys = Keys {
    place: "right under [[channel]]",
    names: &[
        "name",
        "clock",
        "policy",
        "window",
        "overhead",
        "map_minislots",
        "map_interval",
        "minislot_bytes",
        "lead",
        "max_backlog",
        "max_fixed",
        "max_wait",
        "minislot_symbols",
        "profiles",
        "concatenate",
        "frame_header_bytes",
        "concatenation_header_bytes",
        "fragment_header_bytes",
        "profile",
        "docsis",
        "fixed",
        "flow",
    ],
};
pub const FIXED: Keys = Keys {
    place: "under [[channel.fixed]]",
    names: &["kind", "sid", "minislots", "period", "offset"],
};
pub const FLOW: Keys = Keys {
    place: "under [[channel.flow]]",
    names: &[
        "sid",
        "priority",
        "weight",
        "max_rate_bps",
        "min_rate_bps",
        "max_burst_bytes",
        "max_wait",
        "profiles",
        "concatenate",
    ],
};

pub const PROFILE: Keys = Keys {
    place: "under [[channel.profile]]",
    names: &[
        "name",
        "bits_per_symbol",
        "preamble_symbols",
        "guard_symbols",
        "codeword_bytes",
        "parity_bytes",
        "shortened",
        "max_minislots",
        "iuc",
    ],
};
pub const DOCSIS: Keys = Keys {
    place: "under [channel.docsis]",
    names: &["channel_id", "source", "ucd_count", "ranging_backoff", "data_backoff", "ack_delay"],
};

const ALL: [Keys; 9] = [ROOT, LIMITS, TLS, CONTROL, CHANNEL, FLOW, FIXED, PROFILE, DOCSIS];

impl Keys {
    pub fn has(&self, key: &str) -> bool {
        self.names.contains(&key)
    }

    pub fn complain_of(&self, key: &str) -> String {
        let key = excerpt(key);
        let distance = |name: &&&str| strsim::damerau_levenshtein(name, &key.to_lowercase());
        let nearest = self.names.iter().min_by_key(distance).unwrap_or(&"");
        let home = ALL.into_iter().find(|keys| keys.has(&key));
        let cure = match home {
            Some(home) if distance(&nearest) > 1 => format!("it belongs {}.", home.place),
            _ => format!("did you mean `{nearest}`?"),
        };
        format!("unknown key `{key}`; {cure} The keys here are {}", self.names.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fuzzers_seeds_are_valid_and_have_every_key() {
        let seeds = [
            include_str!("../../fuzz/seeds/settings/everything.toml"),
            include_str!("../../fuzz/seeds/settings/bursts.toml"),
        ];
        assert_eq!(seeds.map(|seed| crate::config::parse(seed).err()), [None, None]);
        let is_in_word = |it: char| it.is_alphanumeric() || it == '_';
        let words: Vec<&str> = seeds.iter().flat_map(|it| it.split(|it| !is_in_word(it))).collect();
        let keys = ALL.iter().flat_map(|keys| keys.names);
        assert_eq!(Vec::from_iter(keys.filter(|key| !words.contains(key))), [&""; 0]);
    }
}
