//! How time moves on.

use grantd::internals::scheduler::{FixedKind, MapNumber, Policy};

use super::{TENTH_BPS, each_policy, layout};
use crate::{
    rig::Rig,
    setup::{Region, Setup},
};

#[test]
fn skipping_idle_maps_equals_publishing_them_one_by_one() {
    for setup in each_policy() {
        let mut setup = setup.gaps(&[63, 31]).rate(1..=3, TENTH_BPS / 7, 100);
        setup.regions.push(Region {
            kind: FixedKind::Ranging,
            sid: 0,
            minislots: 20,
            period: 7 * setup.map_minislots,
            offset: 10,
        });
        let play = |skips: bool| {
            let (mut rig, stream) = Rig::with_stream(&setup);
            let (mut placed, mut published) = (Vec::new(), 0);
            for until in (1..=20).map(|burst| MapNumber(burst * burst * 13)) {
                (0..=3).for_each(|sid| rig.send_all(stream, sid, &[48, 3, 19]));
                while rig.channel.next_map() < until {
                    if skips {
                        rig.skip_idle(until.since(rig.channel.next_map()) - 1);
                    }
                    placed.extend(rig.advance(1));
                    published += 1;
                }
            }
            let outcome = (placed, *rig.channel.counts(), rig.channel.memory());
            (outcome, published)
        };
        let ((skipping, few), (stepping, all)) = (play(true), play(false));
        assert_eq!(skipping, stepping);
        assert!(few < all / 10, "{few} of {all} MAPs were published");
    }
}

#[test]
fn a_channel_that_starts_at_the_epochs_scale_packs_as_one_that_starts_at_zero() {
    for setup in each_policy() {
        let play = |first_map: u64| {
            let setup = Setup { first_map, ..setup.clone() };
            let (mut rig, stream) = Rig::with_stream(&setup.rate(1..=1, 1_234_567, 500));
            (0..=2).for_each(|sid| rig.send_all(stream, sid, &[48, 3, 19].repeat(20)));
            let mut placed = rig.drain();
            placed.iter_mut().for_each(|it| it.start -= first_map * 100);
            layout(&placed)
        };
        assert_eq!(play(4_000_000_000_000), play(0));
    }
}

#[test]
fn a_wait_runs_from_arrival_to_the_end_of_the_last_grant() {
    let (mut rig, stream) = Rig::with_stream(&Setup { first_map: 10, ..Setup::plain(Policy::NfF) });
    rig.lead_minislots = 300;
    rig.send_all(stream, 1, &[100, 101]);
    rig.drain();
    let waits = &rig.channel.backlogs()[0].waits;
    assert_eq!(waits.sum(), 400 + 503);
    // The bounds are 1, 2, 3, 4, 5 and 7.5 ms.
    assert!(waits.cumulative().take(6).eq([0, 0, 0, 1, 1, 2]));
}
