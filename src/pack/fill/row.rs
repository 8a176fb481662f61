//! Rows of prices, one for each total, in blocks that the compiler keeps in vector registers.

pub type Price = f32;

/// The price of what cannot be had. Adding to it leaves it so.
pub const IMPOSSIBLE: Price = Price::NEG_INFINITY;
pub const BLOCK: usize = 32;

pub type Block = [Price; BLOCK];

/// The length of a row that has a price for each total up to `room`.
pub fn length(room: u32) -> usize {
    (room as usize + 1).next_multiple_of(BLOCK)
}

/// Raises each price in `block` to its counterpart at the start of `other` plus `extra`, if that
/// is higher.
#[inline(always)]
pub fn raise(block: &mut Block, other: &[Price], extra: Price) {
    for (price, other) in block.iter_mut().zip(&other[..BLOCK]) {
        *price = higher(*price, other + extra);
    }
}

/// The largest total that has the highest price, if that is above `floor`.
#[inline(always)]
pub fn highest_above(row: &[Price], floor: Price) -> Option<usize> {
    let (octets, _) = row.as_chunks::<8>();
    let mut lanes = [floor; 8];
    for octet in octets {
        lanes = std::array::from_fn(|lane| higher(lanes[lane], octet[lane]));
    }
    let highest = Some(lanes.into_iter().fold(floor, higher)).filter(|&highest| highest > floor)?;
    let holds_it =
        |octet: &[Price; 8]| octet.iter().fold(false, |any, &price| any | (price == highest));
    let last = octets.iter().rposition(holds_it)?;
    Some(8 * last + octets[last].iter().rposition(|&price| price == highest)?)
}

/// Unlike `max`, this is one instruction. No price is NaN.
#[inline(always)]
pub fn higher(one: Price, other: Price) -> Price {
    if other > one { other } else { one }
}
