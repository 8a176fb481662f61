//! Any text, as settings: no panic, an error's line exists, and an accepted channel works.

#![no_main]

use grantd::internals::{
    config::{self, Spec},
    scheduler::{Channel, Datagram, FixedKind, Map, MapNumber, Provisioning, Size, Wanted},
};

libfuzzer_sys::fuzz_target!(|text: &str| {
    match config::parse(text) {
        Err(error) => assert!(error.line <= Some(text.split('\n').count()), "{error}"),
        Ok(settings) => settings.channels.into_iter().for_each(use_channel),
    }
});

/// Places a call while datagrams wait, publishes a few MAPs, and ends the call.
fn use_channel(Spec { phy, rules, max_fixed, .. }: Spec) {
    let mut channel = Channel::new(phy.clone(), rules.clone(), MapNumber(0));
    let stream = channel.open();
    let mut admitted = 0;
    for (sid, bytes) in [(0, 64), (7, 1500), (7, 64), (100, 9000), (7, u32::MAX)] {
        let datagram = Datagram { id: 0, size: Size::Bytes(bytes), sid, no_fragment: false };
        admitted += usize::from(channel.admit(stream, datagram, channel.next_start()).is_ok());
    }

    let (period, size) = (2 * phy.tempo.map_minislots, Size::Bytes(100));
    let call = Wanted { kind: FixedKind::Unsolicited, sid: 100, size, period, offset: None };
    let mut provisioning = Provisioning::new(phy.clone(), rules.clone(), max_fixed);
    let is_placed = provisioning.reserve("call", call).is_ok();
    assert_eq!(provisioning.rules().check(&phy), Ok(()));
    let rejections = channel.set_rules(provisioning.rules().clone());
    assert_eq!(channel.waiting() + rejections.len(), admitted);
    for _ in 0..3 {
        channel.publish(&mut Map::default());
    }
    assert_eq!((provisioning.release("call"), provisioning.rules()), (Ok(is_placed), &rules));
}
