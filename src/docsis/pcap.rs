//! Frames as a classic pcap file, which Wireshark opens.

use std::{
    io::{self, Write},
    time::Duration,
};

/// It says that the file is little-endian, with times in microseconds.
const MAGIC: u32 = 0xA1B2_C3D4;
const VERSION: [u16; 2] = [2, 4];
const LONGEST_PACKET: u32 = 65_535;
const LINK_TYPE_DOCSIS: u32 = 143;

pub fn write_header(out: &mut impl Write) -> io::Result<()> {
    out.write_all(&MAGIC.to_le_bytes())?;
    out.write_all(VERSION.map(u16::to_le_bytes).as_flattened())?;
    out.write_all([0, 0, LONGEST_PACKET, LINK_TYPE_DOCSIS].map(u32::to_le_bytes).as_flattened())
}

/// `time` counts from the Unix epoch. The format's seconds wrap after 136 years.
pub fn write_frame(out: &mut impl Write, time: Duration, frame: &[u8]) -> io::Result<()> {
    let (seconds, length) = (time.as_secs() as u32, frame.len() as u32);
    let record = [seconds, time.subsec_micros(), length, length];
    out.write_all(record.map(u32::to_le_bytes).as_flattened())?;
    out.write_all(frame)
}
