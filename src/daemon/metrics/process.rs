//! The usual `process_*` metrics, as far as the system gives them.

use metrics::{counter, describe_counter, describe_gauge, gauge};

/// Describes them too, since a system may lack some.
pub fn record() {
    let process = metrics_process::collector::collect();
    if let Some(seconds) = process.cpu_seconds_total {
        describe_counter!(
            "process_cpu_seconds_total",
            "User and system CPU time, in whole seconds."
        );
        counter!("process_cpu_seconds_total").absolute(seconds as u64);
    }
    for (name, value, help) in [
        ("process_open_fds", process.open_fds, "Open file descriptors."),
        ("process_max_fds", process.max_fds, "The limit on open file descriptors."),
        ("process_resident_memory_bytes", process.resident_memory_bytes, "Resident memory."),
        ("process_virtual_memory_bytes", process.virtual_memory_bytes, "Virtual memory."),
        (
            "process_start_time_seconds",
            process.start_time_seconds,
            "When the process started, since the Unix epoch.",
        ),
        ("process_threads", process.threads, "Threads in the process."),
    ] {
        if let Some(value) = value {
            describe_gauge!(name, help);
            gauge!(name).set(value as f64);
        }
    }
}
