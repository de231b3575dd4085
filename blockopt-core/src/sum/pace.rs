//! Decides whether threads would repay waking them. The bits of a sum do not depend on this, so it
//! can go by the clock, which also prices parts that state no cost.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

/// Waking a sleeping pool and waiting for it takes about this long.
const WAKING: Duration = Duration::from_micros(40);
/// Each task then costs about this much to hand out and collect.
const HANDING_OUT: Duration = Duration::from_micros(2);
/// Cheap calls are timed only once in so many, since reading the clock would show.
const UNTIMED_CALLS: u32 = 15;
const THREADED: u32 = 0;

/// What is known of one kind of call: `THREADED`, or a countdown to the next timed call.
#[derive(Debug, Default)]
pub(super) struct Pace(AtomicU32);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Plan {
    Threaded,
    Timed,
    Untimed,
}

impl Pace {
    pub fn plan(&self) -> Plan {
        match self.0.load(Relaxed) {
            THREADED => Plan::Threaded,
            1 => Plan::Timed,
            countdown => {
                self.0.store(countdown - 1, Relaxed);
                Plan::Untimed
            }
        }
    }

    pub fn record(&self, work: Work) {
        let repays = work.total - work.longest > WAKING + HANDING_OUT * work.tasks;
        self.0.store(if repays { THREADED } else { UNTIMED_CALLS + 1 }, Relaxed);
    }
}

/// The times that the tasks of one call took.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    total: Duration,
    longest: Duration,
    tasks: u32,
}

impl Work {
    pub fn add(&mut self, task: Duration) {
        self.total += task;
        self.longest = self.longest.max(task);
        self.tasks += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plans_after(microseconds: &[u64]) -> Vec<Plan> {
        let (pace, mut work) = (Pace::default(), Work::default());
        microseconds.iter().for_each(|&time| work.add(Duration::from_micros(time)));
        pace.record(work);
        (0..=UNTIMED_CALLS).map(|_| pace.plan()).collect()
    }

    #[test]
    fn threads_are_used_only_where_they_can_save_time() {
        assert!(plans_after(&[500, 500]).iter().all(|plan| *plan == Plan::Threaded));
        for cheap in [&[5, 5][..], &[1; 200], &[10_000, 1]] {
            let plans = plans_after(cheap);
            assert!(!plans.contains(&Plan::Threaded) && plans.last() == Some(&Plan::Timed));
        }
    }
}
