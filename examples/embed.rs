//! A second of a small head end, with the scheduler as a library: two busy modems, a game and a call.
//!
//! It needs only `grantd = { version = "0.1", default-features = false }`.

use std::{collections::BTreeMap, error::Error, time::Duration};

use grantd::channel::{Channel, Datagram, FlowRule, Periodic, Policy, Settings, Size, Usage};

const MAP_MINISLOTS: u32 = 160;
const MAPS_A_SECOND: u64 = 500;

const BASIC: u32 = 1;
const PREMIUM: u32 = 2;
const GAME: u32 = 3;
const CALL: u32 = 4;

fn main() -> Result<(), Box<dyn Error>> {
    let settings = Settings::new(MAP_MINISLOTS, Duration::from_millis(2)).policy(Policy::Fill);
    let mut channel = Channel::new(settings)?;
    channel.reserve("requests", Periodic::request(8, MAP_MINISLOTS).offset(0))?;
    channel.reserve("call", Periodic::unsolicited(CALL, Size::Bytes(218), 10 * MAP_MINISLOTS))?;
    channel.set_flow(PREMIUM, FlowRule::default().weight(3))?;

    // The busy modems keep 20 frames waiting. Each datagram's id is the MAP at which it arrives.
    let frame = |sid, map| Datagram::new(map, Size::Bytes(1514)).sid(sid);
    for _ in 0..20 {
        channel.submit(frame(BASIC, 0))?;
        channel.submit(frame(PREMIUM, 0))?;
    }

    let (mut bytes, mut game_wait, mut call_grants) = (BTreeMap::new(), 0, 0);
    for number in 0..MAPS_A_SECOND {
        if number % 8 == 7 {
            channel.submit(Datagram::new(number, Size::Bytes(120)).sid(GAME))?;
        }
        let map = channel.next_map();
        if let Some(rejection) = map.rejections().next() {
            return Err(rejection.into());
        }
        for grant in map.grants() {
            *bytes.entry(grant.sid).or_insert(0) += grant.payload_bytes;
            if grant.sid == GAME {
                game_wait = game_wait.max(number - grant.id);
            } else if grant.last {
                channel.submit(frame(grant.sid, number + 1))?;
            }
        }
        call_grants += map.allocations().filter(|it| it.usage == Usage::Unsolicited).count();
    }

    for (sid, bytes) in bytes {
        println!("SID {sid} sent {:.2} Mbit/s", f64::from(bytes) * 8e-6);
    }
    println!("the game waited at most {game_wait} MAPs, and the call had {call_grants} grants");
    Ok(())
}
