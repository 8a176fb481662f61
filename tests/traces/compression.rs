//! gzip, zstd and lz4.

use std::fs;

use lz4_flex::frame::{BlockMode, BlockSize, FrameEncoder, FrameInfo};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use super::*;

const TRACE: &[u8] = b"time,bytes\n0.5,100\n1.75,1500\n";
const SKIPPABLE_FRAME: &[u8] = b"\x5e\x2a\x4d\x18\x02\0\0\0ab";

type Compress = fn(&[u8]) -> Vec<u8>;

const ALL: [(&str, Compress); 3] = [("gzip", |bytes| gzip(bytes)), ("zstd", zstd), ("lz4", lz4)];

fn zstd(bytes: &[u8]) -> Vec<u8> {
    compress_to_vec(bytes, CompressionLevel::Fastest)
}

fn lz4(bytes: &[u8]) -> Vec<u8> {
    lz4_with(FrameInfo::new().block_size(BlockSize::Max64KB).content_checksum(true), bytes)
}

fn lz4_with(frame: FrameInfo, bytes: &[u8]) -> Vec<u8> {
    let mut encoder = FrameEncoder::with_frame_info(frame, Vec::new());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn frames_in_a_row_read_as_one_file() {
    let (start, rest) = TRACE.split_at(14);
    for (_, compress) in ALL {
        assert_eq!(read(compress(TRACE)), read(TRACE));
        assert_eq!(read([compress(start), compress(b""), compress(rest)].concat()), read(TRACE));
    }
    let linked = FrameInfo::new().block_size(BlockSize::Max4MB).block_mode(BlockMode::Linked);
    for frames in [
        [SKIPPABLE_FRAME, &zstd(start), SKIPPABLE_FRAME, &zstd(rest)],
        [&lz4_with(linked, start), SKIPPABLE_FRAME, &lz4(rest), SKIPPABLE_FRAME],
    ] {
        assert_eq!(read(frames.concat()), read(TRACE));
    }
}

#[test]
fn text_that_is_cut_off_anywhere_or_damaged_is_an_error() {
    for (name, compress) in ALL {
        let mut file = compress(TRACE);
        for kept in 4..file.len() {
            assert_refused(&file[..kept], &[name, "cut off"]);
        }
        assert_refused(
            [&file, &b"and more than a header's worth"[..]].concat(),
            &[name, "damaged"],
        );
        assert_refused(gzip(&file), &["twice"]);
        *file.last_mut().unwrap() ^= 1;
        assert_refused(file, &[name, "damaged"]);
    }
}

#[test]
fn a_capture_that_is_cut_off_keeps_its_whole_blocks() {
    let capture = captures::of_packets(20_000);
    for (name, compress) in ALL {
        let file = compress(&capture);
        let trace = read(&file[..file.len() - 20]);
        // zstd's blocks, the largest, hold 128 KiB.
        assert!((20_000 - (128 << 10) / 16..20_000).contains(&trace.sizes.len()), "{name}");
        assert_mentions(&trace.warnings[0], &["cut off"]);
    }
}

#[test]
fn a_zstd_window_is_limited() {
    let with_window = |power: u8| {
        let last_raw_block = [(TRACE.len() as u8) << 3 | 1, 0, 0];
        [&[0x28, 0xb5, 0x2f, 0xfd, 0, (power - 10) << 3][..], &last_raw_block, TRACE].concat()
    };
    assert_eq!(read(with_window(27)), read(TRACE));
    assert_refused(with_window(28), &["128 MiB", "unpack"]);
}

#[test]
fn a_bomb_of_valid_rows_is_refused_before_any_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bomb");
    for (name, compress) in ALL {
        let mebibyte = compress("100\n".repeat(1 << 18).as_bytes());
        fs::write(&path, [compress(b"bytes\n"), mebibyte.repeat(300)].concat()).unwrap();
        assert_mentions(&format!("{:#}", Input::open(&path).err().expect(name)), &["200-fold"]);

        fs::write(&path, [compress(b"bytes\n"), mebibyte].concat()).unwrap();
        let traffic = open(Input::open(&path).unwrap(), Options::default()).unwrap();
        let progress = traffic.progress();
        assert_eq!(traffic.map(Result::unwrap).count(), 1 << 18);
        assert_eq!(progress.total(), Some(fs::metadata(&path).unwrap().len()));
        assert_eq!(progress.total(), Some(progress.done()));
    }
}
