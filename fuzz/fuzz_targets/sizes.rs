//! Any bytes, as a list or as instances: no panic, no size of 0, and the same when written plainly.

#![no_main]

use std::io::Cursor;

use grantd::internals::traffic::{
    input::Input,
    sizes::{
        self,
        instances::{Collection, Format, Scaled},
        list,
    },
};

/// A demand can make a great many items of a few bytes, and they teach the fuzzer nothing.
const MAX_ITEMS: usize = 1000;

fn lines(sizes: &[u32]) -> String {
    assert!(!sizes.is_empty() && !sizes.contains(&0));
    sizes.iter().map(|size| format!("{size}\n")).collect()
}

fn check_instance(Scaled { capacity, sizes, .. }: Scaled) {
    if sizes.len() <= MAX_ITEMS {
        let plain = format!("{}\n{capacity}\n{}", sizes.len(), lines(&sizes));
        let again = Collection::recognise(&plain).unwrap().instances[0].scaled().unwrap();
        assert_eq!(again, Scaled { capacity, sizes, scale: 1 });
    }
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let Ok(text) = Input::new("sizes", Cursor::new(file.to_vec())).and_then(sizes::read_text)
    else {
        return;
    };
    if let Ok(sizes) = list::read(&text) {
        assert_eq!(list::read(&lines(&sizes)).unwrap(), sizes);
    }
    let recognised = Collection::recognise(&text).map(|collection| collection.format);
    for format in Format::ALL {
        let collection = Collection::read(&text, format);
        assert!(collection.is_ok() || recognised != Some(format));
        let last = collection.ok().and_then(|mut collection| collection.instances.pop());
        if let Some(Ok(scaled)) = last.map(|instance| instance.scaled()) {
            check_instance(scaled);
        }
    }
});
