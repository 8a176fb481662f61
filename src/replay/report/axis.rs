//! A logarithmic axis of time.

/// In seconds, from one round number to another.
pub struct Axis {
    low: f64,
    high: f64,
    pub ticks: Vec<f64>,
}

impl Axis {
    /// `None` if there are no times. All must be above 0.
    pub fn around(times: impl Iterator<Item = f64> + Clone) -> Option<Self> {
        let least = times.clone().reduce(f64::min)? * 0.99;
        let most = times.reduce(f64::max)? * 1.01;
        let digits: &[f64] = if most / least < 1e3 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let powers = least.log10().floor() as i32 - 1..=most.log10().ceil() as i32 + 1;
        let round =
            powers.flat_map(|power| digits.iter().map(move |digit| digit * 10_f64.powi(power)));
        let low = round.clone().rfind(|&tick| tick <= least)?;
        let high = round.clone().find(|&tick| tick >= most)?;
        let ticks = round.filter(|tick| (low..=high).contains(tick)).collect();
        Some(Self { low, high, ticks })
    }

    /// From 0 at the low end to 1 at the high end.
    pub fn place_of(&self, seconds: f64) -> f64 {
        (seconds / self.low).log(self.high / self.low)
    }

    pub fn seconds_at(&self, place: f64) -> f64 {
        self.low * (self.high / self.low).powf(place)
    }
}
