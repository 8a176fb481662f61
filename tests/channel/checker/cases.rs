//! The situations in which a check has something to say, counted so that a run can show that it
//! reached them.

macro_rules! cases {
    ($($case:ident,)*) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Case { $($case,)* }
        const ALL: &[Case] = &[$(Case::$case,)*];
    };
}

cases! {
    Invalid,
    OverSizeLimit,
    OverBacklog,
    NoGapFits,
    Barred,
    OverShare,
    OverTwiceTheBacklog,
    AheadOfRate,
    TooManyFlows,
    RefusedBesideThrottled,
    AdmittedToFullBacklog,
    ThirdFragment,
    Overtaken,
    OvertakenByTwoWindows,
    SharedSid,
    FittingLoad,
    FittingLoadWithRemainder,
    FittingLoadOverAWindow,
    FittingLoadAboveBacklog,
    Preempted,
    HeldByRate,
    AboveBurst,
    SharesCompared,
    WeightsCompared,
    ShareOwed,
    RateOwed,
    AskingOwed,
    LightAmongHeavy,
    GapPassedDown,
    AheadByMinimumRate,
    Expired,
    ExpiredBehindRemainder,
    GrantedAfterDeadline,
    Wasted,
    IdleWhileHeldByRate,
    MapWithoutGaps,
    WithdrawnMidway,
    WithdrawnFromSharedSid,
    MissedMidway,
    SkippedWhileHeldByRate,
    EmptyMemory,
    PolicyChanged,
    PriorityChanged,
    RateChanged,
    Reserved,
    Released,
    ReloadedUnderCall,
    RejectedByChange,
    ProfilesChanged,
    HoldsNothing,
    UnnamedSid,
    OverLongestBurst,
    LongerThanAnyBurst,
    RequestAboveShortest,
    RequestCut,
    Concatenated,
    ConcatenatedFragment,
    FittingLoadOfBursts,
    OutOfElements,
}

#[derive(Clone)]
pub struct Cases([u64; ALL.len()]);

impl Default for Cases {
    fn default() -> Self {
        Self([0; ALL.len()])
    }
}

impl Cases {
    pub fn note(&mut self, case: Case, happened: bool) {
        self.0[case as usize] += u64::from(happened);
    }

    pub fn add(&mut self, other: &Self) {
        std::iter::zip(&mut self.0, other.0).for_each(|(total, count)| *total += count);
    }

    pub fn counts(&self) -> impl Iterator<Item = (Case, u64)> {
        ALL.iter().copied().zip(self.0)
    }
}
