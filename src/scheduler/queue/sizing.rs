//! The room that a flow's datagrams need.

use super::{
    fifo::{Fifo, Waiting},
    limits::Limits,
    service::Service,
};
use crate::{
    pack::{
        bursts::{Bursts, ProfileList},
        item::{Form, Item},
    },
    scheduler::{
        datagram::{Refusal, Size},
        limits::MAX_MINISLOTS,
    },
};

/// A response holds a burst whole, so it has at most this many pieces.
pub const MOST_PIECES: usize = 1024;

impl Limits {
    /// Gives a new datagram its size, if the channel can ever carry it.
    #[inline]
    pub fn measure(
        &self,
        datagram: &mut Waiting,
        size: Size,
        service: &Service,
    ) -> Result<(), Refusal> {
        let minislots = match (self.cost.bursts(), size) {
            (_, Size::Minislots(0) | Size::Bytes(0)) => return Err(Refusal::NoSize),
            (None, _) => {
                // Within the size limit, the bytes fit.
                datagram.bytes = size.bytes(self.cost.minislot_bytes) as u32;
                size.minislots(self.cost.minislot_bytes)
            }
            (Some(bursts), Size::Bytes(bytes)) => {
                datagram.bytes = bytes;
                datagram.minislots_under(bursts, service.profiles)
            }
            (Some(bursts), Size::Minislots(minislots)) => {
                let longest = || Refusal::OverLongestBurst {
                    minislots,
                    longest: bursts.longest(service.profiles),
                };
                datagram.bytes =
                    bursts.bytes_in(service.profiles, minislots).ok_or_else(longest)?;
                datagram.counts_headers = true;
                if datagram.bytes == 0 {
                    return Err(Refusal::HoldsNothing { minislots });
                }
                minislots
            }
        };
        datagram.minislots =
            minislots.try_into().map_err(|_| Refusal::OverSizeLimit { minislots })?;
        if minislots > self.largest_datagram {
            return Err(Refusal::OverBacklog { minislots, limit: self.largest_datagram });
        }
        self.check_fit(datagram, service)
    }

    /// Whether some gap can carry `datagram`, or a piece of it.
    #[inline]
    pub fn check_fit(&self, datagram: &Waiting, service: &Service) -> Result<(), Refusal> {
        let (item, gap) = (self.item_of(datagram, service), self.largest_gap);
        if let Some(bursts) = self.cost.bursts()
            && item.form == Form::Uncuttable
            && item.payload > bursts.most_bytes(service.profiles, u32::MAX)
        {
            let longest = bursts.longest(service.profiles);
            return Err(Refusal::OverLongestBurst { minislots: item.need, longest });
        }
        if item.least > gap {
            Err(Refusal::NoGapFits { minislots: item.least, gap })
        } else {
            Ok(())
        }
    }

    /// A datagram as the policy sees it. Its `id` is for the window to set.
    #[inline]
    pub fn item_of(&self, datagram: &Waiting, service: &Service) -> Item {
        let is_uncuttable = !self.may_cut && datagram.form == Form::Whole;
        let (form, need) = (
            if is_uncuttable { Form::Uncuttable } else { datagram.form },
            datagram.minislots.into(),
        );
        let Some(bursts) = self.cost.bursts() else { return self.cost.item(0, need, form) };
        let header = datagram.frame_header(bursts);
        let least = match form {
            Form::Uncuttable => need,
            _ if datagram.bytes == 1 => need,
            _ if header > 0 => need.min(service.shortest_first_fragment),
            _ => need.min(service.shortest_fragment),
        };
        Item {
            id: 0,
            payload: datagram.bytes + header,
            need,
            least,
            form,
            profiles: service.profiles,
        }
    }

    /// About what a flow that concatenates could send in one burst, given the `first` of it. The
    /// burst's contents are chosen when it is published.
    pub fn item_of_all(&self, first: Item, fifo: &Fifo, bursts: &Bursts) -> Item {
        if fifo.len() == 1 || fifo.oldest().is_some_and(|oldest| oldest.counts_headers) {
            return first;
        }
        let (headers, others) = (bursts.headers, fifo.len() as u64 - 1);
        let bytes = fifo.bytes()
            + u64::from(headers.frame) * others
            + u64::from(headers.concatenation)
            + u64::from(if first.form == Form::Remainder {
                headers.fragment
            } else {
                headers.frame
            });
        let payload = bytes.min(bursts.most_bytes(first.profiles, u32::MAX).into()) as u32;
        match bursts.shortest(first.profiles, payload) {
            Some((need, _)) if need > first.need => Item { payload, need, ..first },
            _ => first,
        }
    }
}

impl Waiting {
    /// The bytes of header that its next piece starts with.
    #[inline]
    pub fn frame_header(&self, bursts: &Bursts) -> u32 {
        if self.fragments == 0 && !self.counts_headers { bursts.headers.frame } else { 0 }
    }

    /// The length of its own burst, or of the longest bursts that would carry it.
    #[inline]
    pub fn minislots_under(&self, bursts: &Bursts, list: ProfileList) -> u32 {
        let bytes = self.bytes.saturating_add(self.frame_header(bursts));
        match (self.fragments == 0).then(|| bursts.shortest(list, bytes)).flatten() {
            Some((minislots, _)) => minislots,
            None => bursts.fragments(list, bytes),
        }
    }

    /// The same for one that was admitted, whose cuts may have taken it a little over the limit.
    pub fn minislots_left(&self, bursts: &Bursts, list: ProfileList) -> u16 {
        self.minislots_under(bursts, list).min(MAX_MINISLOTS) as u16
    }
}
