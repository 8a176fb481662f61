//! The bytes of a MAP message.

use crc::{CRC_16_IBM_SDLC, CRC_32_ISO_HDLC, Crc};

use super::{Header, elements::Element};

/// CRC-16/X-25, over the MAC header.
static HEADER_CHECK: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_SDLC);
/// Ethernet's, over the management message.
static MESSAGE_CHECK: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// Frame control for a MAC management message with no extended header, and its unused parameter.
const FRAME_CONTROL: [u8; 2] = [0xC2, 0x00];
const ALL_MODEMS: [u8; 6] = [0x01, 0xE0, 0x2F, 0x00, 0x00, 0x01];
/// DSAP, SSAP and LLC control; then version 1, type 3 for a MAP, and a reserved byte.
const MAP_MESSAGE: [u8; 6] = [0x00, 0x00, 0x03, 0x01, 0x03, 0x00];

const MAC_HEADER_BYTES: usize = 6;
/// What the MAC header's length counts, beside the elements.
const FRAME_BYTES: u16 = 40;
/// What the management message's length counts, beside the elements.
const MESSAGE_BYTES: u16 = 22;

/// `start` and `ack` are in minislots, and have been wrapped. There are at most 255 `elements`.
pub fn encode(header: &Header, start: u32, ack: u32, elements: &[Element]) -> Vec<u8> {
    let count = elements.len() as u8;
    let element_bytes = 4 * u16::from(count);
    let mut frame = Vec::with_capacity(MAC_HEADER_BYTES + usize::from(FRAME_BYTES + element_bytes));
    frame.extend(FRAME_CONTROL);
    frame.extend((FRAME_BYTES + element_bytes).to_be_bytes());
    frame.extend(HEADER_CHECK.checksum(&frame).to_le_bytes());

    frame.extend(ALL_MODEMS);
    frame.extend(header.source);
    frame.extend((MESSAGE_BYTES + element_bytes).to_be_bytes());
    frame.extend(MAP_MESSAGE);
    frame.extend([header.channel_id, header.ucd_count, count, 0]);
    frame.extend(start.to_be_bytes());
    frame.extend(ack.to_be_bytes());
    frame.extend(header.ranging_backoff);
    frame.extend(header.data_backoff);
    for &Element { sid, iuc, offset } in elements {
        frame.extend((sid << 18 | u32::from(iuc) << 14 | offset).to_be_bytes());
    }
    frame.extend(MESSAGE_CHECK.checksum(&frame[MAC_HEADER_BYTES..]).to_le_bytes());
    frame
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An idle MAP of 320 minislots from a real head end, in the sample captures of OpenRPD.
    const REAL_FRAME: &str = "c2000038ba43 01e02f000001 ac1f6b1baac1 0026 000003010300 01000400 \
        01569e56 01569cc6 0004000a fffcc000 fffc4028 fffc4127 0001c140 cf4bcd2f";

    #[test]
    fn a_real_head_ends_frame_is_made_byte_for_byte() {
        let header = Header {
            channel_id: 1,
            source: [0xAC, 0x1F, 0x6B, 0x1B, 0xAA, 0xC1],
            ucd_count: 0,
            ranging_backoff: [0, 4],
            data_backoff: [0, 10],
        };
        let elements = [(0x3FFF, 3, 0), (0x3FFF, 1, 40), (0x3FFF, 1, 295), (0, 7, 320)]
            .map(|(sid, iuc, offset)| Element { sid, iuc, offset });
        let frame = encode(&header, 0x0156_9E56, 0x0156_9CC6, &elements);
        let hex: String = frame.iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(hex, REAL_FRAME.replace(' ', ""));
    }
}
