//! What the queue keeps of flows that have gone.

use super::TENTH_BPS;
use crate::{rig::Rig, setup::Setup};
use grantd::internals::scheduler::Policy;

#[test]
fn sids_that_come_and_go_leave_a_bounded_number_of_flows() {
    let plain = Setup { max_flows: 1000, ..Setup::plain(Policy::FfdF) };
    for setup in [plain.clone().rate(1..=u32::MAX, TENTH_BPS, 0), plain] {
        let (mut rig, stream) = Rig::with_stream(&setup);
        for sid in 1..=20_000 {
            rig.send(stream, sid, 2);
            if sid % 50 == 0 {
                rig.publish();
            }
        }
        rig.skip_idle(10);
        let remembered = rig.channel.rates(&mut Default::default()).count();
        assert_eq!((rig.channel.waiting(), rig.channel.memory(), remembered), (0, 0, 1000));
        assert_eq!(rig.channel.idle_memory(), 256 * remembered);
    }
}
