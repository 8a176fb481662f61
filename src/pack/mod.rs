//! Bin packing with item fragmentation, after Menakerman and Rom.

pub(crate) mod bins;
pub(crate) mod decreasing;
pub(crate) mod fill;
pub(crate) mod fit;
pub(crate) mod next_fit;
