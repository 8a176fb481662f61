//! Any text, as settings: no panic, an error's line exists, and an accepted channel works.

#![no_main]

use grantd::internals::{
    config,
    scheduler::{Channel, Datagram, Map, MapNumber, Size},
};

libfuzzer_sys::fuzz_target!(|text: &str| {
    match config::parse(text) {
        Err(error) => assert!(error.line <= Some(text.split('\n').count()), "{error}"),
        Ok(settings) => {
            for spec in settings.channels {
                publish_a_few_maps(Channel::new(spec.phy, spec.rules, MapNumber(0)));
            }
        }
    }
});

fn publish_a_few_maps(mut channel: Channel) {
    let stream = channel.open();
    let mut admitted = 0;
    for (sid, bytes) in [(0, 64), (7, 1500), (100, 9000), (7, u32::MAX)] {
        let datagram = Datagram { id: 0, size: Size::Bytes(bytes), sid, no_fragment: false };
        admitted += usize::from(channel.admit(stream, datagram, channel.next_start()).is_ok());
    }
    assert_eq!(channel.waiting(), admitted);
    for _ in 0..3 {
        channel.publish(&mut Map::default());
    }
}
