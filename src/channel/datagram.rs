//! What a client asks for.

/// A request to transmit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Datagram {
    /// The client's name for it, echoed and never interpreted.
    pub id: u64,
    pub size: Size,
    /// The service flow. With 0, any order will do.
    pub sid: u32,
    pub no_fragment: bool,
}

/// A datagram's size, in the unit that its client chose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Minislots(u32),
    Bytes(u32),
}
