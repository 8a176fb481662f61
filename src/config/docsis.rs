//! `[channel.docsis]`, and what a DOCSIS MAP message asks of the rest of a channel.

use std::time::Duration;

use super::{error::Error, keys, table::Table};
use crate::{
    docsis::{self, DATA_IUCS, Framer, Header, MOST_MINISLOTS_AHEAD},
    scheduler::{Bursts, Phy, Tempo, elements::LONGEST_ELEMENT},
    text::round_time,
};

const LONGEST_ACK_DELAY: Duration = Duration::from_secs(1);
const MOST_BACKOFF: u8 = 15;

/// `None` if `channel` has no such table.
pub fn read(channel: &Table, phy: &Phy, lead: Duration) -> Result<Option<Framer>, Error> {
    let table = channel.table("docsis", &keys::DOCSIS)?;
    if !table.is_written() {
        return Ok(None);
    }
    let header = Header {
        channel_id: table.required("channel_id", |key| table.number(key, 1..=u8::MAX))?,
        source: table.required("source", |key| table.text(key, mac_address))?,
        ucd_count: table.number("ucd_count", 0..=u8::MAX)?.unwrap_or(1),
        ranging_backoff: table.rising_pair("ranging_backoff", MOST_BACKOFF)?.unwrap_or([2, 7]),
        data_backoff: table.rising_pair("data_backoff", MOST_BACKOFF)?.unwrap_or([2, 8]),
    };
    let ack_delay = table.duration("ack_delay", Duration::ZERO..=LONGEST_ACK_DELAY)?;
    let bursts = phy.cost.bursts().ok_or_else(|| {
        channel.error("docsis", "[channel.docsis] needs burst profiles; give the channel `minislot_symbols` and a [[channel.profile]] with an `iuc`")
    })?;
    let (ticks, iucs) = (ticks(channel, phy.tempo, lead)?, iucs(channel, bursts)?);
    Ok(Some(Framer::new(header, ack_delay.unwrap_or(Duration::from_millis(1)), ticks, iucs)))
}

fn ticks(channel: &Table, tempo: Tempo, lead: Duration) -> Result<u32, Error> {
    let ticks = docsis::minislot_ticks(tempo).ok_or_else(|| {
        let minislot = round_time(tempo.minislot_seconds());
        channel.error("map_interval", format!(
            "`map_interval` ÷ `map_minislots` is {minislot}, but a DOCSIS minislot is 1, 2, 4 … 128 ticks of 6.25 µs; change one of them"
        ))
    })?;
    let of_lead =
        (lead.as_nanos() * u128::from(tempo.map_minislots)).div_ceil(tempo.map_interval.as_nanos());
    if u128::from(tempo.map_minislots) + of_lead > MOST_MINISLOTS_AHEAD.into() {
        let key = if of_lead > tempo.map_minislots.into() { "lead" } else { "map_minislots" };
        return Err(channel.error(key, format!(
            "`map_minislots` is {} and `lead` takes {of_lead} more, but DOCSIS maps at most {MOST_MINISLOTS_AHEAD} minislots ahead; shorten one of them",
            tempo.map_minislots
        )));
    }
    Ok(ticks)
}

/// By the index that `bursts` gives each profile, which is not its place in the file.
fn iucs(channel: &Table, bursts: &Bursts) -> Result<Vec<u8>, Error> {
    let mut taken = Vec::new();
    for table in channel.tables("profile", &keys::PROFILE)? {
        let iuc = table.number("iuc", 0..=u8::MAX)?.filter(|iuc| DATA_IUCS.contains(iuc));
        let iuc = iuc.ok_or_else(|| {
            table.error("iuc", "with [channel.docsis], each profile needs an `iuc` for data; give it 5, 6, 9, 10 or 11")
        })?;
        if taken.contains(&iuc) {
            let message = format!(
                "two profiles have the `iuc` {iuc}, so a modem could not tell them apart; give each its own"
            );
            return Err(table.error("iuc", message));
        }
        taken.push(iuc);
        table.number("max_minislots", 1..=LONGEST_ELEMENT).map_err(|mut error| {
            error.message += ", since a DOCSIS grant is no longer";
            error
        })?;
    }
    Ok(bursts.profiles().filter_map(|(_, profile)| profile.iuc).collect())
}

fn mac_address(text: &str) -> Result<[u8; 6], String> {
    let octet = |digits: &str| {
        let is_sound = digits.len() == 2 && digits.bytes().all(|it| it.is_ascii_hexdigit());
        u8::from_str_radix(digits, 16).ok().filter(|_| is_sound)
    };
    let octets: Option<Vec<u8>> = text.split([':', '-']).map(octet).collect();
    let address = octets.and_then(|octets| octets.try_into().ok());
    address.ok_or_else(|| "a MAC address, like \"02:00:00:00:00:01\"".into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::parse;

    const SOUND: &str = "[[channel]]\nminislot_symbols = 64\nmap_minislots = 160\nlead = '3ms'\n\
        profiles = ['short', 'long']\n\
        [channel.docsis]\nchannel_id = 9\nsource = '02-00-00-00-aB-01'\ndata_backoff = [3, 3]\n\
        [[channel.profile]]\nname = 'long'\nbits_per_symbol = 4\npreamble_symbols = 8\nguard_symbols = 8\n\
        iuc = 6\nmax_minislots = 255\n\
        [[channel.profile]]\nname = 'short'\nbits_per_symbol = 4\npreamble_symbols = 8\nguard_symbols = 8\n\
        iuc = 5\nmax_minislots = 7\n";

    #[test]
    fn defaults_are_filled_in_and_codes_follow_their_profiles() {
        let spec = parse(SOUND).unwrap().channels.remove(0);
        let header = Header {
            channel_id: 9,
            source: [2, 0, 0, 0, 0xAB, 1],
            ucd_count: 1,
            ranging_backoff: [2, 7],
            data_backoff: [3, 3],
        };
        assert!(spec.phy.is_docsis);
        assert_eq!(spec.docsis, Some(Framer::new(header, Duration::from_millis(1), 2, vec![5, 6])));
        assert!(parse(&SOUND.replace("'3ms'", "'49200us'")).is_ok());
    }

    #[test]
    fn what_cannot_apply_is_named_on_its_line() {
        for (sound, wrong, key) in [
            ("channel_id = 9", "channel_id = 0", "`channel_id`"),
            ("'02-00-00-00-aB-01'", "'02:00:00:00:00:+1'", "`source`"),
            ("'02-00-00-00-aB-01'", "'02:00:00:00:00:01:02'", "`source`"),
            ("[3, 3]", "[4, 3]", "`data_backoff`"),
            ("[3, 3]", "[3, 16]", "`data_backoff`"),
            ("[3, 3]", "[1, 2, 3]", "`data_backoff`"),
            ("data_backoff = [3, 3]", "ack_delay = '2s'", "`ack_delay`"),
            ("iuc = 5", "iuc = 6", "`iuc`"),
            ("iuc = 5", "iuc = 4", "`iuc`"),
            ("max_minislots = 255", "max_minislots = 256", "`max_minislots`"),
            ("lead = '3ms'", "map_interval = '6ms'", "`map_interval`"),
            ("lead = '3ms'", "lead = '49201us'", "`lead`"),
        ] {
            let error = parse(&SOUND.replace(sound, wrong)).unwrap_err();
            let line = SOUND.lines().position(|line| line.contains(sound)).map(|index| index + 1);
            assert!(error.message.contains(key) && error.line == line, "{wrong}: {error}");
        }
        assert!(parse(&SOUND.replace("iuc = 5\n", "")).unwrap_err().message.contains("`iuc`"));
    }
}
