//! Timing, and tables in Markdown.

use std::{hint::black_box, time::Instant};

pub fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    black_box(work());
    start.elapsed().as_secs_f64()
}

pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

/// The median of each contender's measurements. They take turns, so other work on the machine
/// slows all of them alike.
pub fn in_turns(
    turns: usize,
    contenders: usize,
    mut measure: impl FnMut(usize) -> anyhow::Result<f64>,
) -> anyhow::Result<Vec<f64>> {
    let mut samples = vec![Vec::new(); contenders];
    for _ in 0..turns {
        for (contender, samples) in samples.iter_mut().enumerate() {
            samples.push(measure(contender)?);
        }
    }
    Ok(samples.into_iter().map(median).collect())
}

pub fn header(columns: &[&str]) {
    println!("| {} |", columns.join(" | "));
    println!("|{}", " --- |".repeat(columns.len()));
}

/// The process's peak resident memory so far. Linux only.
pub fn peak_megabytes(process: u32) -> anyhow::Result<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"))?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kibibytes: f64 = line.unwrap_or_default().trim_end_matches("kB").trim().parse()?;
    Ok(kibibytes * 1024.0 / 1e6)
}
