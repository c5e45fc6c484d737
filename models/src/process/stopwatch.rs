//! Measures a process's silence, leaving out the time in which it waits for a core.
//!
//! Whether a call blocks is decided by a timeout, and must not depend on how busy the machine is.

use std::fs;
use std::time::Duration;

/// The unit of the processor times in `/proc`, which is fixed for user space.
const CLOCK_TICK: Duration = Duration::from_millis(10);

/// Without `/proc` nothing shows who waits for a core, so time is made to pass this many times slower.
const BLIND_MARGIN: u32 = 4;

pub(super) struct Stopwatch {
    process: u32,
    ticks: Option<u32>,
    elapsed: Duration,
}

impl Stopwatch {
    pub(super) fn new(process: u32) -> Self {
        Self { process, ticks: None, elapsed: Duration::ZERO }
    }

    /// The silence so far, now that the caller has waited for a further `interval`.
    pub(super) fn advance(&mut self, interval: Duration) -> Duration {
        self.elapsed += match Activity::of(self.process) {
            None => interval / BLIND_MARGIN,
            Some(Activity { runnable, ticks }) => {
                let used = ticks.saturating_sub(self.ticks.replace(ticks).unwrap_or(ticks));
                if runnable { CLOCK_TICK * used } else { interval }
            }
        };
        self.elapsed
    }
}

/// Of all the threads of a process and its descendants.
#[derive(Default)]
struct Activity {
    /// One of them is running, or waits for a core or a disk.
    runnable: bool,
    ticks: u32,
}

impl Activity {
    fn of(process: u32) -> Option<Self> {
        let mut total = Self::default();
        for thread in fs::read_dir(format!("/proc/{process}/task")).ok()?.flatten() {
            let read = |name| fs::read_to_string(thread.path().join(name)).unwrap_or_default();
            let children = read("children");
            let children = children.split_whitespace().filter_map(|child| Self::of(child.parse().ok()?));
            for activity in children.chain(Self::parse(&read("stat"))) {
                total.runnable |= activity.runnable;
                total.ticks = total.ticks.saturating_add(activity.ticks);
            }
        }
        Some(total)
    }

    /// The fields are those of proc_pid_stat(5): the state follows the name, and eleven later come the times.
    fn parse(stat: &str) -> Option<Self> {
        let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
        let runnable = matches!(fields.next()?, "R" | "D");
        let ticks = fields.skip(10).take(2).map(|ticks| ticks.parse::<u32>().ok()).sum::<Option<_>>()?;
        Some(Self { runnable, ticks })
    }
}
