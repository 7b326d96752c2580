"""Clocks, memory, the C compiler and Markdown tables, shared by the benchmarks."""

import ctypes
import os
import shlex
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

STEPS = 200_000
OURS = "diffclv-lite"
COMPILER = shlex.split(os.environ.get("CC", "cc"))
FLAGS = ["-O3", "-march=native", "-fno-math-errno"]


def compile_c(name: str, *flags: str) -> ctypes.CDLL:
    """Compile and load a C file of this folder."""
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name(name), Path(folder, "library.so")
        command = [*COMPILER, *FLAGS, *flags, "-shared", "-fPIC", source, "-o", library]
        subprocess.run(command, check=True)
        return ctypes.CDLL(str(library))


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def fastest(
    run: Callable[[int], Any], steps: int, budget: float = 1.0, repeats: int = 1
) -> tuple[float, Any]:
    """The shortest wall time of `run(steps)`, and its result.

    A short run first compiles whatever needs it. Then the full run is repeated until `budget`
    seconds have passed, so a fast one is timed many times and a slow one `repeats` times.
    """
    run(min(steps, STEPS // 20))
    times: list[float] = []
    while sum(times) < budget or len(times) < repeats:
        result = None  # free the previous arrays outside the timed part
        start = time.perf_counter()
        result = run(steps)
        times.append(time.perf_counter() - start)
    return min(times), result


def in_turns(runs: Sequence[Callable[[int], Any]], steps: int, rounds: int = 5) -> list[float]:
    """The shortest wall time of each run. They take turns, so that a slow spell hits them all."""
    times = [[fastest(run, steps, budget=0.3)[0] for run in runs] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def processor_time(run: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least processor time of `run()`, in all threads together, and its result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = run()
        times.append(time.process_time() - start)
    return min(times), result


def peak_memory(run: Callable[[int], Any], steps: int) -> tuple[int, Any]:
    """The most bytes held at once during `run(steps)`, NumPy's arrays included."""
    tracemalloc.start()
    try:
        result = run(steps)
        return tracemalloc.get_traced_memory()[1], result
    finally:
        tracemalloc.stop()


def require(agrees: Any, message: str) -> None:
    """Stop if a timed computation gave a wrong answer: its time would mean nothing."""
    if not agrees:
        raise SystemExit(f"Wrong answer: {message}")


def verdict(target: str, met: Any) -> str:
    return f"{target}: {'met' if met else '**missed**'}"


def at_most(value: float, target: float, goal: float) -> str:
    """The verdicts on a target and on a harder goal."""
    return f"{verdict(f'at most {target}', value <= target)}; {_goal(goal, value <= goal)}"


def at_least(value: float, target: float, goal: float) -> str:
    return f"{verdict(f'at least {target}', value >= target)}; {_goal(goal, value >= goal)}"


def _goal(goal: float, met: bool) -> str:
    return f"goal of {goal}: {'met' if met else 'not met'}"


def duration(seconds: float) -> str:
    """Three digits, in a unit that suits them."""
    for unit, size in [("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)]:
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"


def table(title: str, method: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n### {title}\n\n{method}\n")
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(row) + " |", flush=True)
