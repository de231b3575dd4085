//! Refuses a dense matrix that would not fit, where allocating it would abort the process.

use std::fs::read_to_string;

use super::Error;

/// Below this size the operating system is not asked.
const ALWAYS_FITS: u64 = 64 << 20;

pub(crate) fn check_dense_matrices_fit(variables: usize, count: u64) -> Result<(), Error> {
    let n = variables as u64;
    let bytes = n.saturating_mul(n).saturating_mul(count * size_of::<f64>() as u64);
    let fits = bytes <= ALWAYS_FITS
        || (system_limit().is_none_or(|limit| bytes <= limit) && can_reserve(bytes));
    if fits { Ok(()) } else { Err(Error::TooLarge { variables, bytes }) }
}

/// Linux grants more than it has, so a reservation alone proves little there.
fn system_limit() -> Option<u64> {
    let available = read_to_string("/proc/meminfo").ok().and_then(|text| {
        let line = text.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
        Some(1024 * line.split_whitespace().next()?.parse::<u64>().ok()?)
    });
    ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
        .into_iter()
        .filter_map(|path| read_to_string(path).ok()?.trim().parse().ok())
        .chain(available)
        .min()
}

fn can_reserve(bytes: u64) -> bool {
    let mut probe = Vec::<u8>::new();
    let granted = usize::try_from(bytes).is_ok_and(|bytes| probe.try_reserve_exact(bytes).is_ok());
    // The optimiser may remove an unused allocation and assume that it succeeded.
    std::hint::black_box(probe);
    granted
}
