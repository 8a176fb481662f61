//! Pending grants and the ack time, by which a modem knows that its request was heard.
//!
//! A modem asks again if a MAP names it nowhere although the ack time has passed its request. So the
//! ack time must not pass the request of any SID that waits and is left out.

use crate::scheduler::Position;

/// When a SID's oldest datagram came, and the SID.
pub type Waiting = (Position, u32);

/// The SIDs that get one of `room` pending grants, oldest first, and the last minislot up to which
/// the MAP accounts for every arrival.
pub fn choose(
    mut waiting: Vec<Waiting>,
    room: usize,
    decided: Position,
) -> (Vec<Waiting>, Position) {
    let mut heard_until = decided;
    if waiting.len() > room {
        let (_, &mut (first_left_out, _), _) = waiting.select_nth_unstable(room);
        heard_until = decided.min(Position(first_left_out.0.saturating_sub(1)));
        waiting.truncate(room);
    }
    waiting.sort_unstable();
    (waiting, heard_until)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_get_the_room_and_the_ack_time_stops_short_of_the_rest() {
        let waiting = [(30, 1), (10, 2), (0, 4), (20, 3)].map(|(at, sid)| (Position(at), sid));
        let chosen = |room| {
            let (pending, heard_until) = choose(waiting.into(), room, Position(50));
            (pending.iter().map(|&(_, sid)| sid).collect::<Vec<_>>(), heard_until.0)
        };
        assert_eq!(chosen(4), (vec![4, 2, 3, 1], 50));
        assert_eq!(chosen(2), (vec![4, 2], 19));
        assert_eq!(chosen(0), (vec![], 0));
    }
}
