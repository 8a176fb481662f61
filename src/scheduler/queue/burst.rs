//! Choosing what one burst carries, on a channel with profiles.

use super::{fifo::Waiting, flow::Flow, limits::Limits, sizing::MOST_PIECES};
use crate::{
    pack::{bursts::Bursts, item::Form},
    scheduler::{map::Grant, time::Position},
};

/// Where a burst may go.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub start: Position,
    pub offset: u32,
    pub room: u32,
    /// Whether it goes there for the sake of its flow's minimum rate.
    pub is_guaranteed: bool,
}

impl Limits {
    /// Adds to `grants` one burst that starts with `first`, unless there is no room for any.
    #[inline]
    pub fn compose(
        &self,
        bursts: &Bursts,
        flow: &Flow,
        first: &Waiting,
        place: Place,
        grants: &mut Vec<Grant>,
    ) {
        let (list, lead) = (flow.service.profiles, grants.len());
        let item = self.item_of(first, &flow.service);
        if place.room < item.least {
            return;
        }
        let mut load = Load { bytes: 0, payload_bytes: 0, has_fragment: false };
        let is_whole_request =
            first.counts_headers && first.fragments == 0 && item.need <= place.room;
        let most_bytes = bursts.most_bytes(list, place.room);
        // A modem's own request is whole only at the length that it asked for.
        let must_cut = first.counts_headers && first.fragments == 0 && !is_whole_request;
        let Some(bytes) =
            load.add(bursts, first, most_bytes, (item.form != Form::Uncuttable, must_cut))
        else {
            return;
        };
        grants.push(flow.grant(first, place.offset, bytes));
        if flow.service.concatenates && !first.counts_headers && bytes == first.bytes {
            self.concatenate(bursts, flow, place, (&mut load, most_bytes), grants);
        }

        let exact = (is_whole_request && bytes == first.bytes)
            .then(|| Some((item.need, bursts.profile_for(list, item.need)?)));
        // The load is within what the room holds, so some burst does.
        let (minislots, profile) =
            exact.flatten().or(bursts.shortest(list, load.bytes)).unwrap_or_default();
        for grant in &mut grants[lead..] {
            (grant.end, grant.profile) = (place.offset + minislots, profile);
        }
        grants[lead].minislots = minislots;
        grants[lead].overhead = minislots - bursts.payload_minislots(profile, load.payload_bytes);
    }

    /// Adds the datagrams that follow a flow's oldest, as far as the room and its rates allow.
    fn concatenate(
        &self,
        bursts: &Bursts,
        flow: &Flow,
        place: Place,
        (load, most_bytes): (&mut Load, u32),
        grants: &mut Vec<Grant>,
    ) {
        let stream = flow.fifo.oldest().map(|oldest| oldest.stream);
        let followers = flow.fifo.iter().skip(1).take(MOST_PIECES - 1);
        let mut header = bursts.headers.concatenation;
        for datagram in followers.take_while(|it| Some(it.stream) == stream && !it.counts_headers) {
            if flow.service.is_timed && !flow.may_send_after(load.payload_bytes, place) {
                break;
            }
            let mut longer = Load { bytes: load.bytes + std::mem::take(&mut header), ..*load };
            let may_cut = self.may_cut && datagram.form != Form::Uncuttable;
            let Some(bytes) = longer.add(bursts, datagram, most_bytes, (may_cut, false)) else {
                break;
            };
            *load = longer;
            grants.push(Grant { concatenated: true, ..flow.grant(datagram, place.offset, bytes) });
            if bytes < datagram.bytes {
                break;
            }
        }
    }
}

/// What a burst holds so far.
#[derive(Clone, Copy)]
struct Load {
    /// With all headers.
    bytes: u32,
    payload_bytes: u32,
    has_fragment: bool,
}

impl Load {
    /// Adds as much of `datagram` as keeps it within `most_bytes`, and returns how much that is.
    #[inline]
    fn add(
        &mut self,
        bursts: &Bursts,
        datagram: &Waiting,
        most_bytes: u32,
        (may_cut, must_cut): (bool, bool),
    ) -> Option<u32> {
        let free = most_bytes.checked_sub(self.bytes + datagram.frame_header(bursts))?;
        let is_whole = datagram.fragments == 0 && datagram.bytes <= free && !must_cut;
        let header = if is_whole || self.has_fragment { 0 } else { bursts.headers.fragment };
        let bytes = free.checked_sub(header)?.min(datagram.bytes - u32::from(must_cut));
        if bytes == 0 || !(is_whole || may_cut) {
            return None;
        }
        self.bytes += datagram.frame_header(bursts) + header + bytes;
        self.payload_bytes += bytes;
        self.has_fragment |= !is_whole;
        Some(bytes)
    }
}

impl Flow {
    /// Whether its rates let one more datagram join a burst that has `bytes` already.
    fn may_send_after(&self, bytes: u32, place: Place) -> bool {
        let floor = self.service.floor.filter(|_| place.is_guaranteed);
        [(self.ceiling, self.service.ceiling), (self.floor, floor)].into_iter().all(
            |(mut bucket, rate)| {
                rate.is_none_or(|rate| {
                    bucket.charge(rate, bytes);
                    bucket.solvent_at(rate) <= place.start
                })
            },
        )
    }
}
