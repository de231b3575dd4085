//! Refuses a dense matrix that would not fit, where allocating it would abort the process.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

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
    let [groups, mounts] = ["cgroup", "mountinfo"]
        .map(|name| read_to_string(format!("/proc/self/{name}")).unwrap_or_default());
    let files = limit_files(&groups, &mounts).into_iter();
    files.filter_map(|path| read_to_string(path).ok()?.trim().parse().ok()).chain(available).min()
}

/// The files that may limit this process's memory: those of its own control group and of each one
/// above it, in either version of cgroups. See cgroups(7) and proc_pid_mountinfo(5).
fn limit_files(groups: &str, mounts: &str) -> Vec<PathBuf> {
    let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let of_mount = |line: &str| {
        let (place, system) = line.split_once(" - ")?;
        let mut place = place.split(' ').skip(3).map(|path| path.replace("\\040", " "));
        let (root, mount_point) = (place.next()?, PathBuf::from(place.next()?));
        let (is_unified, file) = match system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => (true, "memory.max"),
            ["cgroup", _, options] if has_memory(options) => (false, "memory.limit_in_bytes"),
            _ => return None,
        };
        let group = groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            if is_unified { controllers.is_empty() } else { has_memory(controllers) }
                .then_some(group)
        })?;
        // A container may see only its own part of the hierarchy.
        let below = Path::new(group).strip_prefix(root).unwrap_or(Path::new(""));
        Some(below.ancestors().map(|group| mount_point.join(group).join(file)).collect::<Vec<_>>())
    };
    mounts.lines().filter_map(of_mount).flatten().collect()
}

fn can_reserve(bytes: u64) -> bool {
    let mut probe = Vec::<u8>::new();
    let granted = usize::try_from(bytes).is_ok_and(|bytes| probe.try_reserve_exact(bytes).is_ok());
    // The optimiser may remove an unused allocation and assume that it succeeded.
    std::hint::black_box(probe);
    granted
}

#[cfg(all(test, unix))]
mod tests {
    use std::path::PathBuf;

    use super::limit_files;

    #[test]
    fn the_limits_are_those_of_the_own_group_and_its_ancestors() {
        let unified = "30 23 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw,nsdelegate";
        let expected = ["/cg/jobs/7/memory.max", "/cg/jobs/memory.max", "/cg/memory.max"];
        assert_eq!(limit_files("0::/jobs/7\n", unified), expected.map(PathBuf::from));

        let contained = "33 32 0:30 /box /cg/cpu rw - cgroup cgroup rw,cpu\n\
                         36 32 0:33 /box /cg/mem rw - cgroup cgroup rw,memory";
        let expected = ["/cg/mem/a/memory.limit_in_bytes", "/cg/mem/memory.limit_in_bytes"];
        assert_eq!(
            limit_files("5:cpu:/box/b\n4:memory:/box/a", contained),
            expected.map(PathBuf::from)
        );
        assert!(limit_files("", "no such line").is_empty());
    }
}
