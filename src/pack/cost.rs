//! How many minislots a datagram, a fragment and a cut take.

/// The paper's model: a whole datagram takes its size, and each fragment a fixed overhead more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cost {
    /// The paper's r.
    pub overhead: u32,
    pub minislot_bytes: u32,
}
