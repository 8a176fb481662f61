//! Input that never ends, or is not what it seems.

use std::path::Path;

use super::*;

/// `start`, then `repeated` for ever.
pub fn endless(start: impl Into<Vec<u8>>, repeated: impl Into<Vec<u8>>) -> impl Read + Send {
    struct Cycle(Cursor<Vec<u8>>);
    impl Read for Cycle {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            if self.0.position() == self.0.get_ref().len() as u64 {
                self.0.set_position(0);
            }
            self.0.read(buffer)
        }
    }
    Cursor::new(start.into()).chain(Cycle(Cursor::new(repeated.into())))
}

#[test]
fn endless_text_is_refused_plain_or_gzipped() {
    for (start, repeated, parts) in [
        ("bytes\n1\n", "1", ["line 3", "1 MiB"]),
        ("bytes\n1\n", "\n", ["2097152 lines", "without a datagram"]),
        ("", "\r\n", ["2097152 lines", "without a datagram"]),
        ("bytes,note\n1,\n2,\"", "3,x\n", ["line 3", "not closed"]),
        ("", "title\n", ["line 1", "no CSV header"]),
        ("", "\0", ["line 1", "not text"]),
    ] {
        let repeated = repeated.repeat(4096);
        let plain = try_read(endless(start, repeated.clone()), Options::default());
        assert_mentions(&plain.unwrap_err(), &parts);
        let zipped = try_read(endless(gzip(start), gzip(repeated)), Options::default());
        assert_mentions(&zipped.unwrap_err(), &parts);
    }
}

fn refusal(path: &Path) -> String {
    format!("{:#}", Input::open(path).err().expect("a refusal"))
}

#[test]
fn what_cannot_be_opened_is_named() {
    let folder = tempfile::tempdir().unwrap();
    assert_mentions(&refusal(&folder.path().join("absent.csv")), &["absent.csv"]);
    assert_mentions(&refusal(folder.path()), &["folder"]);
    assert_refused(b"PK\x03\x04....", &["workbook", "CSV"]);
}
