//! The policies, by name. `packer` runs them.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    /// Next fit without fragmentation, the baseline.
    Nf,
    /// The paper's NF_f.
    NfF,
    /// The paper's FFD_f, on a window.
    FfdF,
    /// The same with best fit.
    BfdF,
    /// A priced knapsack for each gap.
    Fill,
}

impl Policy {
    pub const ALL: [Self; 5] = [Self::Nf, Self::NfF, Self::FfdF, Self::BfdF, Self::Fill];

    pub fn name(self) -> &'static str {
        match self {
            Self::Nf => "nf",
            Self::NfF => "nf-f",
            Self::FfdF => "ffd-f",
            Self::BfdF => "bfd-f",
            Self::Fill => "fill",
        }
    }

    pub(super) fn cuts(self) -> bool {
        self != Self::Nf
    }

    /// How many minislots of one SID it is offered at once. Only `fill` can keep them in order, and
    /// it gains little from more than a gap can take, while other flows wait longer.
    pub(super) fn sid_lookahead(self, largest_gap: u32) -> u32 {
        if self == Self::Fill { largest_gap } else { 0 }
    }
}
