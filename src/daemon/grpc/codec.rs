//! `Schedule`'s messages, with the same results as prost but in less time.
//!
//! prost takes longer to decode a datagram and encode its grant than a policy takes to schedule it.
//! Only those two are done here, and everything else is left to prost.

use prost::{
    DecodeError, Message,
    encoding::{DecodeContext, decode_key},
};
use tonic::Status;

use super::requests::PREFIX_BYTES;
use crate::proto::{Datagram, Grant, ScheduleRequest, ScheduleResponse, datagram::Size};

/// The key of `ScheduleRequest.datagrams`: field 3, length-delimited.
const DATAGRAMS_KEY: u8 = 3 << 3 | 2;
/// The key of `ScheduleResponse.grants`: field 1, length-delimited.
const GRANTS_KEY: u8 = 1 << 3 | 2;
const MAX_GRANT_BYTES: usize = 128;
const USUAL_GRANT_BYTES: usize = 32;
const FIELDS_BETWEEN_CHECKS: usize = 1024;

/// The prefix of a message that is not compressed.
pub fn prefix(length: usize) -> [u8; PREFIX_BYTES] {
    let [a, b, c, d] = (length as u32).to_be_bytes();
    [0, a, b, c, d]
}

/// Decoded, a request can be twelve times as large. `hold` is told its size as it grows, and may
/// refuse it.
pub fn decode(
    mut bytes: &[u8],
    mut hold: impl FnMut(usize) -> Result<(), Status>,
) -> Result<ScheduleRequest, Status> {
    let mut request = ScheduleRequest::default();
    request.datagrams.reserve_exact((bytes.len() / 6).min(FIELDS_BETWEEN_CHECKS));
    while !bytes.is_empty() {
        for _ in 0..FIELDS_BETWEEN_CHECKS {
            if let Some((datagram, rest)) = decode_usual_datagram(bytes) {
                request.datagrams.push(datagram);
                bytes = rest;
            } else if bytes.is_empty() {
                break;
            } else {
                merge_field(&mut request, &mut bytes)
                    .map_err(|it| Status::internal(it.to_string()))?;
            }
        }
        let ScheduleRequest { channel, cancel_sids, datagrams, .. } = &request;
        hold(channel.len() + size_of_val(&cancel_sids[..]) + size_of_val(&datagrams[..]))?;
    }
    Ok(request)
}

fn merge_field(request: &mut ScheduleRequest, bytes: &mut &[u8]) -> Result<(), DecodeError> {
    let (field, wire_type) = decode_key(bytes)?;
    request.merge_field(field, wire_type, bytes, DecodeContext::default())
}

/// A datagram at the start of `bytes`, and what follows it. `None` for anything else, and for a
/// datagram that has a field which is not known here, or anything wrong.
fn decode_usual_datagram(bytes: &[u8]) -> Option<(Datagram, &[u8])> {
    let [DATAGRAMS_KEY, length @ ..0x80, rest @ ..] = bytes else {
        return None;
    };
    let ((mut fields, rest), mut datagram) =
        (rest.split_at_checked(usize::from(*length))?, Datagram::default());
    while let Some(key) = fields.split_off_first() {
        let value = decode_varint(&mut fields)?;
        match (key >> 3, key & 7) {
            (1, 0) => datagram.id = value,
            (2, 0) => datagram.size = Some(Size::Minislots(value as u32)),
            (3, 0) => datagram.size = Some(Size::Bytes(value as u32)),
            (4, 0) => datagram.sid = value as u32,
            (5, 0) => datagram.no_fragment = value != 0,
            _ => return None,
        }
    }
    Some((datagram, rest))
}

/// Up to 63 bits.
fn decode_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for index in 0..9 {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & 0x7f) << (7 * index);
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

/// Appends `response` as a gRPC message.
pub fn encode(mut response: ScheduleResponse, out: &mut Vec<u8>) {
    let (start, grants) = (out.len(), std::mem::take(&mut response.grants));
    // Grants are written in place, each over room for the longest that there can be.
    let room = |end: usize, grants: usize| end + grants * USUAL_GRANT_BYTES + MAX_GRANT_BYTES;
    let mut end = start + PREFIX_BYTES;
    out.resize(room(end, grants.len()), 0);
    for (index, &grant) in grants.iter().enumerate() {
        end += loop {
            match out[end..].first_chunk_mut() {
                Some(bytes) => break encode_grant(grant, bytes),
                None => out.resize(room(end, grants.len() - index), 0),
            }
        };
    }
    out.truncate(end);
    response.encode_raw(out);
    let length = out.len() - start - PREFIX_BYTES;
    out[start..][..PREFIX_BYTES].copy_from_slice(&prefix(length));
}

/// prost measures a grant twice before it writes it. A grant is always under 128 bytes, so its length
/// takes one byte, and can be filled in after a single pass.
fn encode_grant(grant: Grant, bytes: &mut [u8; MAX_GRANT_BYTES]) -> usize {
    let mut end = 2;
    let mut put = |field: u8, mut value: u64| {
        // A zero is left out. Writing it and stepping back spares a branch that is hard to predict.
        let (start, is_zero) = (end, value == 0);
        bytes[end] = field << 3;
        while value >= 0x80 {
            bytes[end + 1] = value as u8 | 0x80;
            (end, value) = (end + 1, value >> 7);
        }
        bytes[end + 1] = value as u8;
        end = std::hint::select_unpredictable(is_zero, start, end + 2);
    };
    // Naming every field makes a new one in the contract a compile error here.
    let Grant {
        id,
        sid,
        map_number,
        start,
        minislots,
        overhead,
        fragment,
        last,
        payload_bytes,
        concatenated,
    } = grant;
    put(1, id);
    put(2, sid.into());
    put(3, map_number);
    put(4, start);
    put(5, minislots.into());
    put(6, overhead.into());
    put(7, fragment.into());
    put(8, last.into());
    put(9, payload_bytes.into());
    put(10, concatenated.into());
    (bytes[0], bytes[1]) = (GRANTS_KEY, end as u8 - 2);
    end
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::proto::Rejection;

    #[test]
    fn it_encodes_as_prost_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut number = || match random.u8(..4) {
            0 => 0,
            1 => u64::MAX,
            _ => random.u64(..) >> random.u32(..64),
        };
        let mut grant = || Grant {
            id: number(),
            sid: number() as u32,
            map_number: number(),
            start: number(),
            minislots: number() as u32,
            overhead: number() as u32,
            fragment: number() as u32,
            last: number() > 0,
            concatenated: number() > 0,
            payload_bytes: number() as u32,
        };
        let grants =
            std::iter::repeat_with(&mut grant).take(10_000).chain([Grant::default()]).collect();
        let rejections = vec![Rejection { id: 5, ..Rejection::default() }];
        let response = ScheduleResponse { grants, rejections, next_map_number: 9, done: true };
        let mut ours = Vec::new();
        encode(response.clone(), &mut ours);
        assert!(ours == [&prefix(response.encoded_len()), &response.encode_to_vec()[..]].concat());
    }

    #[test]
    fn it_decodes_and_refuses_what_prost_does() {
        let mut random = fastrand::Rng::with_seed(2);
        let (mut decoded, mut refused) = (0, 0);
        for _ in 0..20_000 {
            let mut number = || random.u64(..) >> random.u32(..64);
            let mut datagram = || Datagram {
                id: number(),
                size: [
                    None,
                    Some(Size::Minislots(number() as u32)),
                    Some(Size::Bytes(number() as u32)),
                ][number() as usize % 3],
                sid: number() as u32,
                no_fragment: number() % 2 == 0,
            };
            let request = ScheduleRequest {
                channel: "up".into(),
                cancel_sids: vec![7, 300],
                datagrams: vec![datagram(), datagram(), datagram()],
                advance: Some(0),
                flush: true,
            };
            let mut bytes = request.encode_to_vec();
            for _ in 0..random.usize(..3) {
                let place = random.usize(..bytes.len());
                bytes[place] = random.u8(..);
            }
            let ours = decode(&bytes, |_| Ok(())).ok();
            assert_eq!(ours, ScheduleRequest::decode(&bytes[..]).ok(), "{bytes:?}");
            *if ours.is_some() { &mut decoded } else { &mut refused } += 1;
        }
        assert!(decoded > 5000 && refused > 2000, "{decoded} and {refused}");
    }

    #[test]
    fn a_request_is_refused_before_all_of_it_is_decoded() {
        let (bytes, mut largest) = ([DATAGRAMS_KEY, 0].repeat(1 << 20), 0);
        let outcome = decode(&bytes, |size| {
            largest = size;
            if size > 1 << 20 { Err(Status::resource_exhausted("")) } else { Ok(()) }
        });
        assert!(outcome.is_err() && largest < 2 << 20);
    }
}
