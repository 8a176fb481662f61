//! Any bytes, as a list of sizes: no panic, no size of 0, and the same when written out plainly.

#![no_main]

use std::io::Cursor;

use grantd::internals::traffic::{
    input::Input,
    sizes,
    text::{Text, TextLimits},
};

fn read(file: Vec<u8>, total_mib: u32) -> Option<Vec<u32>> {
    let limits = TextLimits { line_mib: total_mib, total_mib };
    sizes::read(Text::new(Input::new("sizes", Cursor::new(file)).ok()?, limits)).ok()
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if let Some(sizes) = read(file.to_vec(), 1) {
        assert!(!sizes.is_empty() && !sizes.contains(&0));
        let plain: String = sizes.iter().map(|size| format!("{size}\n")).collect();
        assert_eq!(read(plain.into(), 16), Some(sizes));
    }
});
