"""The memory and the cores that this process may use, which a container may limit."""

import math
import os
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

import numpy as np

from ._checks import Array

CGROUP, STATM = Path("/sys/fs/cgroup"), Path("/proc/self/statm")


def _numbers(*files: Path) -> list[int]:
    """The numbers in these files; none if a file is missing, or sets no limit."""
    with suppress(OSError, ValueError):
        numbers = [int(word) for file in files for word in file.read_text().split()]
        return numbers if min(numbers) >= 0 else []
    return []


def cores() -> int:
    """How many threads can really run at once."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    older = CGROUP / "cpu/cpu.cfs_quota_us", CGROUP / "cpu/cpu.cfs_period_us"
    quota, period = _numbers(CGROUP / "cpu.max") or _numbers(*older) or (count or 1, 1)
    return min(count or 1, math.ceil(quota / period))


def together(*shapes: tuple[int, ...]) -> list[Array]:
    """Empty arrays from one allocation, which the system can then supply in large, cheap pages."""
    ends = [0, *accumulate(map(math.prod, shapes))]
    memory = np.empty(ends[-1])
    return [memory[a:b].reshape(shape) for a, b, shape in zip(ends, ends[1:], shapes)]


def fits_in_memory(rows: int, width: int) -> None:
    """Refuse to allocate `rows` rows of `width` floats if the memory left cannot hold them."""
    size = 8 * rows * width
    if size <= 2**26 or not hasattr(os, "sysconf"):
        return
    page = os.sysconf("SC_PAGE_SIZE")
    limits = _numbers(CGROUP / "memory.max") + _numbers(CGROUP / "memory/memory.limit_in_bytes")
    free = min([page * os.sysconf("SC_PHYS_PAGES"), *limits]) - page * sum(_numbers(STATM)[1:2])
    if size > free:
        raise MemoryError(
            f"{rows:,} rows of {width:,} numbers need {size / 1e9:,.1f} GB, and {free / 1e9:,.1f} "
            f"GB of memory are left. Ask for at most {max(0, int(0.8 * free / (8 * width))):,} "
            "rows, or for fewer vectors; lyapunov_exponents runs in constant memory."
        )
