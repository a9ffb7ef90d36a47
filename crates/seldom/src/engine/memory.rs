//! How much memory an engine may take.

/// Bytes where the free memory cannot be read. Any recent machine has them.
const ASSUMED_BUDGET: usize = 2 << 30;

/// Half of the memory that is free, within any limit on the container or on the process.
pub(super) fn memory_budget() -> usize {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let contained =
        system.cgroup_limits().map(|limits| limits.total_memory.saturating_sub(limits.rss));
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let free = contained
        .into_iter()
        .chain(address_space(&limits))
        .fold(system.available_memory(), u64::min);
    if free == 0 { ASSUMED_BUDGET } else { usize::try_from(free / 2).unwrap_or(usize::MAX) }
}

/// What `ulimit -v` has set, from Linux's table of a process's limits.
fn address_space(limits: &str) -> Option<u64> {
    let row = limits.lines().find_map(|line| line.strip_prefix("Max address space"))?;
    row.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_soft_limit_on_the_address_space_is_read() {
        let table = |soft| {
            format!("Max locked memory  8 8 bytes\nMax address space  {soft}  unlimited  bytes")
        };
        assert_eq!(address_space(&table("4096000")), Some(4_096_000));
        assert_eq!(address_space(&table("unlimited")), None);
    }
}
