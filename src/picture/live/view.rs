//! The live page's addresses, such as `/?channel=us0&sid=7&sort=waiting`.

use std::fmt::{self, Formatter};

use form_urlencoded::{Serializer, parse};

use crate::{proto::list_flows_request::Order, status::flows::ORDERS};

/// What an address asks for, as it was typed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct View {
    /// `None` for the overview.
    pub channel: Option<String>,
    /// The SID to look up.
    pub(super) lookup: Option<String>,
    /// The name of the column that ranks the channels, or a channel's flows.
    pub(super) sort: Option<String>,
}

impl View {
    pub fn of(query: &str) -> Self {
        let value = |wanted: &str| {
            let value = parse(query.as_bytes()).find(|(key, _)| key == wanted)?.1;
            (!value.is_empty()).then(|| value.into_owned())
        };
        let lookup = value("sid").map(|sid| sid.trim().to_owned()).filter(|sid| !sid.is_empty());
        Self { channel: value("channel"), lookup, sort: value("sort") }
    }

    pub(super) fn of_channel(name: &str) -> Self {
        Self { channel: Some(name.into()), ..Self::default() }
    }

    /// `None` also if what was typed is no SID.
    pub fn sid(&self) -> Option<u32> {
        self.lookup.as_ref()?.parse().ok()
    }

    pub fn order(&self) -> Order {
        let named = ORDERS.iter().find(|(name, _)| Some(*name) == self.sort.as_deref());
        named.map_or(Order::Unspecified, |&(_, order)| order)
    }

    /// Relative, so that it works behind a proxy, and safe within a quoted attribute.
    pub(super) fn link(&self) -> String {
        let mut query = Serializer::new(String::new());
        for (key, value) in
            [("channel", &self.channel), ("sid", &self.lookup), ("sort", &self.sort)]
        {
            query.extend_pairs(value.iter().map(|value| (key, value)));
        }
        format!("?{}", query.finish().replace('&', "&amp;"))
    }
}

/// The heading of a column that links to the view in which it ranks the rows.
pub fn write_sorter(
    out: &mut Formatter,
    name: &str,
    view: &View,
    rank: Option<&str>,
) -> fmt::Result {
    let link = View { sort: Some(name.into()), ..view.clone() }.link();
    let state = rank.map_or(String::new(), |rank| format!(r#" aria-sort="{rank}""#));
    write!(out, r#"<th{state}><a href="{link}">{name}</a>"#)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_leads_back_to_its_view_whatever_the_name() {
        for name in ["..", "a b+c&sid=1#%41", "\"><é>", " "] {
            let view = View { lookup: Some("7".into()), ..View::of_channel(name) };
            let link = view.link();
            assert!(!link.contains(['"', '<', '#']), "{link}");
            assert_eq!(View::of(&link[1..].replace("&amp;", "&")), view);
        }
    }

    #[test]
    fn a_sid_may_have_spaces_around_it_and_a_wrong_one_is_none() {
        let sids = ["sid=+7%20", "sid=", "sid=x", "sid=4294967296"].map(|it| View::of(it).sid());
        assert_eq!(sids, [Some(7), None, None, None]);
    }
}
