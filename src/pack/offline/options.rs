//! What a caller chooses.

/// A way to pack a list. All but [`Fill`](Self::Fill) are the paper's, under its names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Next fit, which never cuts.
    Nf,
    /// First fit decreasing, which never cuts.
    Ffd,
    /// NF_f: fills one bin at a time, and cuts the item that crosses its end.
    NfF,
    /// NFD_f: NF_f, largest first.
    NfdF,
    /// NFI_f: NF_f, smallest first.
    NfiF,
    /// FFD_f: first fit decreasing into [`Options::bins`], cutting what fits nowhere.
    FfdF,
    /// BFD_f: the same with best fit.
    BfdF,
    /// FFD_f-I: FFD_f with the fewest bins that it succeeds in.
    ///
    /// Success is not quite monotone in the number of bins, and on a long list not every number is
    /// tried. One bin fewer always fails, as do the next 4 million ÷ (items + bins) below that.
    FfdFI,
    /// BFD_f-I: the same with best fit.
    BfdFI,
    /// Searches for groups of items that fill bins exactly. It never takes more bins than FFD_f-I,
    /// nor more cuts in as many bins. Given [`Options::bins`], it aims for the fewest cuts in those.
    Fill,
}

impl Algorithm {
    /// Every algorithm, from the baselines to the best.
    pub const ALL: &[Self] = &[
        Self::Nf,
        Self::Ffd,
        Self::NfF,
        Self::NfdF,
        Self::NfiF,
        Self::FfdF,
        Self::BfdF,
        Self::FfdFI,
        Self::BfdFI,
        Self::Fill,
    ];

    /// Its name on the command line, such as `ffd-f-i`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Nf => "nf",
            Self::Ffd => "ffd",
            Self::NfF => "nf-f",
            Self::NfdF => "nfd-f",
            Self::NfiF => "nfi-f",
            Self::FfdF => "ffd-f",
            Self::BfdF => "bfd-f",
            Self::FfdFI => "ffd-f-i",
            Self::BfdFI => "bfd-f-i",
            Self::Fill => "fill",
        }
    }

    pub(super) fn may_cut(self) -> bool {
        !matches!(self, Self::Nf | Self::Ffd)
    }
}

/// The algorithm, the bins and the cost of a fragment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Options {
    pub(super) algorithm: Algorithm,
    pub(super) capacity: u32,
    pub(super) overhead: u32,
    pub(super) bins: Option<usize>,
}

impl Options {
    /// As many bins of `capacity`, the paper's U, as `algorithm` needs, with an overhead of 1.
    pub fn new(algorithm: Algorithm, capacity: u32) -> Self {
        Self { algorithm, capacity, overhead: 1, bins: None }
    }

    /// The room that every fragment takes besides its payload, the paper's r. With 0, the
    /// size-preserving model, the aim is the fewest cuts.
    pub fn overhead(self, overhead: u32) -> Self {
        Self { overhead, ..self }
    }

    /// The most bins to use, the paper's m. FFD_f and BFD_f need it, except that with no overhead
    /// it defaults to the fewest possible.
    pub fn bins(self, bins: usize) -> Self {
        let bins = Some(bins);
        Self { bins, ..self }
    }
}
