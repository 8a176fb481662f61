//! Frames that segmentation offload kept whole in a host, and that the wire carried in pieces.

use std::num::NonZeroU16;

use anyhow::Context;

use super::warnings::Warnings;

/// Above any Ethernet frame with tags, labels and a capture's own header, and well below two.
const MAX_USUAL_FRAME_BYTES: u32 = 1700;

/// What each piece of a frame repeats.
#[derive(Clone, Copy)]
pub struct Headers {
    /// Below IP, and so outside the MTU.
    pub link_bytes: usize,
    /// IP's, and TCP's or UDP's.
    pub packet_bytes: usize,
}

/// How one frame is cut.
#[derive(Clone, Copy, Debug)]
pub struct Segments {
    header_bytes: u16,
    payload_bytes: NonZeroU16,
}

impl Segments {
    /// `None` if the frame fits.
    pub fn of(frame_bytes: u32, headers: Headers, mtu: u16) -> anyhow::Result<Option<Self>> {
        let Headers { link_bytes, packet_bytes } = headers;
        if frame_bytes as usize <= link_bytes + usize::from(mtu) {
            return Ok(None);
        }
        let segments = || {
            let payload_bytes = NonZeroU16::new(mtu.checked_sub(packet_bytes.try_into().ok()?)?)?;
            Some(Self { header_bytes: (link_bytes + packet_bytes).try_into().ok()?, payload_bytes })
        };
        let no_room = || format!("its headers of {packet_bytes} bytes leave no room; raise --mtu");
        segments().with_context(no_room).map(Some)
    }

    /// The first full frame and the rest, each with headers. `None` if one frame holds it all.
    pub fn split(self, frame_bytes: u32) -> Option<(u32, u32)> {
        let payload_bytes = u32::from(self.payload_bytes.get());
        let full_bytes = u32::from(self.header_bytes) + payload_bytes;
        (frame_bytes > full_bytes).then(|| (full_bytes, frame_bytes - payload_bytes))
    }
}

pub fn warn_if_long(frame_bytes: u32, place: impl FnOnce() -> String, warnings: &mut Warnings) {
    if frame_bytes > MAX_USUAL_FRAME_BYTES {
        warnings.once("offload", || {
            format!(
                "{} has {frame_bytes} bytes; if that comes of segmentation offload and was never \
                 on a wire, `--mtu 1500` cuts such frames as the wire carried them",
                place()
            )
        });
    }
}
