"""How time and memory grow with the dimension and with the number of steps."""

import inspect
import warnings
from functools import partial
from typing import Any

import numpy as np
from measure import STEPS, duration, fastest, in_turns, peak_memory, table, verdict
from startup import time_of_process

import diffclv_lite as dc
from exact import wave

DIMENSIONS = [10, 20, 40, 80, 160]


def lorenz96(dim: int) -> Any:
    def velocity(x: Any, forcing: float = 8.0) -> Any:
        return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + forcing

    return dc.Flow(velocity, 8.0 + np.sin(np.arange(dim)), dt=0.05, method="rk4")


FIRST_RESULTS = f"""
from typing import Any
import numpy as np
import diffclv_lite as dc
{inspect.getsource(lorenz96)}
system = lorenz96(40)
dc.covariant_vectors(system, 10_000, count=1)
dc.self_derivative(system, 10_000)
"""


def cost_of_step(analysis: Any, steps: int) -> float:
    """From the difference between two runs. Their spin-up is cut short, or it would drown that."""
    few = steps // 10
    with warnings.catch_warnings(action="ignore"):
        runs = [lambda _, n=n: analysis(n, spinup=2000) for n in (steps, few)]
        long, short = in_turns(runs, steps, rounds=3)
    return (long - short) / (steps - few)


def dimension() -> None:
    seconds = time_of_process(FIRST_RESULTS)
    table(
        "Lorenz-96: time to be ready",
        "A new process imports the library, defines the flow (40 variables, rk4) and computes the "
        "first covariant vector and its self-derivative at 10,000 points.",
        ["time", "target"],
        [[duration(seconds), verdict("at most 30 s", seconds <= 30)]],
    )
    systems, rows = [lorenz96(dim) for dim in DIMENSIONS], []
    lengths = 40 * STEPS // np.array(DIMENSIONS)  # results of one size, so memory weighs alike
    for name, analysis in {
        "`lyapunov_exponents`, `count=1`": partial(dc.lyapunov_exponents, count=1),
        "`covariant_vectors`, `count=1`": partial(dc.covariant_vectors, count=1),
        "`self_derivative`": dc.self_derivative,
    }.items():
        costs = [cost_of_step(partial(analysis, s), n) for s, n in zip(systems, lengths)]
        power = np.polyfit(np.log(DIMENSIONS), np.log(costs), 1)[0]
        rows.append([name, *map(duration, costs), f"{power:.2f}", verdict("linear", power < 1.25)])
    table(
        "Lorenz-96: cost of a step for one vector",
        f"The difference between {40 * STEPS:,}/m steps and a tenth of that. The power is the "
        "slope of a log-log fit, and counts as linear below 1.25. The automatic spin-up is left "
        "out: it grows faster, because the gap between the first two exponents shrinks.",
        ["analysis", *[f"m = {dim}" for dim in DIMENSIONS], "power of m", "target"],
        rows,
    )


def steps() -> None:
    henon, lorenz = dc.systems.henon(), dc.systems.lorenz(method="rk4")
    circle = dc.systems.circle(s=0.4)
    constant = {
        "`lyapunov_exponents`, Hénon": partial(dc.lyapunov_exponents, henon),
        "`linear_response`, circle": partial(dc.linear_response, circle, wave, "s"),
    }
    proportional = {
        "`trajectory`, Hénon": partial(dc.trajectory, henon),
        "`covariant_vectors`, Hénon": partial(dc.covariant_vectors, henon),
        "`covariant_vectors`, Lorenz": partial(dc.covariant_vectors, lorenz),
        "`self_derivative`, Hénon": partial(dc.self_derivative, henon),
        "`self_derivative`, Hénon, `index=1`": partial(dc.self_derivative, henon, index=1),
    }
    sizes, time_rows, memory_rows = [STEPS, 10 * STEPS], [], []
    for name, run in {**constant, **proportional}.items():
        # A virtual machine is slow to supply memory that it has never used, so once is too few.
        short, long = (fastest(run, n, budget=0.5, repeats=3)[0] for n in sizes)
        target = verdict("linear", long / short <= 15)
        time_rows.append([name, duration(short), duration(long), f"{long / short:.1f}", target])
        if name in constant:
            # Working arrays grow with a run until they reach their full size, so start past that.
            n = 25 * STEPS
            first, peak = peak_memory(run, n)[0], peak_memory(run, 10 * n)[0]
            ratio, against = peak / first, f"{first / 1e6:.1f} MB at {n:,} steps"
            row = [f"{10 * n:,}", f"{peak / 1e6:.1f} MB", against, f"{ratio:.2f}"]
            memory_rows.append([name, *row, verdict("constant", ratio <= 1.25)])
        else:
            peak, result = peak_memory(run, STEPS)
            parts = [result] if isinstance(result, np.ndarray) else vars(result).values()
            size = sum(part.nbytes for part in parts if isinstance(part, np.ndarray))
            ratio, against = peak / size, f"a result of {size / 1e6:.1f} MB"
            row = [f"{STEPS:,}", f"{peak / 1e6:.1f} MB", against, f"{ratio:.2f}"]
            memory_rows.append([name, *row, verdict("at most 3", ratio <= 3)])
    table(
        "Ten times the steps",
        "Time counts as linear if it grows by a factor of at most 15: the longer run no longer "
        "fits the processor's cache.",
        ["analysis", *[f"{n:,} steps" for n in sizes], "ratio", "target"],
        time_rows,
    )
    table(
        "Memory",
        "The peak that `tracemalloc` sees during one call. It counts as constant if ten times the "
        "steps add at most a quarter.",
        ["analysis", "steps", "peak", "against", "ratio", "target"],
        memory_rows,
    )
