//! Flows that ask again as soon as they are granted, which is when shares and rates show.

use fastrand::Rng;

use super::{
    draw::{one_in, pick, scaled},
    run::Run,
    traffic::Traffic,
};

/// Keeps `depth` datagrams waiting, and tops them up in every `pause`th MAP.
struct Modem {
    sid: u32,
    depth: u64,
    pause: u64,
}

impl Modem {
    fn draw(rng: &mut Rng, sid: u32) -> Self {
        let is_sparse = one_in(rng, 5);
        Self {
            sid,
            depth: if is_sparse { 1 } else { pick(rng, &[1, 1, 2, 8, 100]) },
            pause: if is_sparse { rng.u64(5..200) } else { 1 },
        }
    }
}

impl Run {
    pub(super) fn standing_phase(&mut self, traffic: &Traffic) {
        let (stream, rng) = (self.some_stream(), &mut self.rng);
        let first = rng.u32(..3);
        let sids = first..=first + scaled(rng, 24);
        let modems: Vec<Modem> = sids.map(|sid| Modem::draw(rng, sid)).collect();
        let until = self.rig.channel.counts().received + 6000;
        self.maps_left = rng.u64(200..2000);
        while self.rig.channel.counts().received < until && self.can_publish() {
            let map = self.rig.channel.next_map().0;
            for modem in modems.iter().filter(|modem| map.is_multiple_of(modem.pause)) {
                for _ in self.rig.checker.waiting_in(stream.index(), modem.sid)..modem.depth {
                    let (size, no_fragment) = traffic.request(&mut self.rng, modem.sid);
                    if self.rig.offer(stream, modem.sid, size, no_fragment).is_err() {
                        break;
                    }
                }
            }
            self.publish();
            if one_in(&mut self.rng, 500) {
                self.change(traffic);
            }
        }
        self.rig.measure();
    }
}
