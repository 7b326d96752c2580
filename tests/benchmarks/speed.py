"""Covariant vectors and exponents, side by side with three other packages."""

from functools import partial
from typing import Any

import fused
import numpy as np
import rivals
from measure import OURS, STEPS, at_least, duration, fastest, in_turns, require, table, verdict

import diffclv_lite as dc

ENDS = 5_000  # rows left out of the checks, because the other packages run without spin-up
BY_HAND = "C, by hand"
COMPILED = [OURS, BY_HAND, "pynamicalsys"]
LENGTHS = {"clvlib": STEPS // 5, "lyapynov": STEPS // 5}  # these two step in Python


def inspect(system: Any, vectors: Any, points: Any) -> tuple[Any, float]:
    """The growth rate of each vector, and how far the worst one is from being covariant.

    Chaos separates the packages' orbits, so their vectors cannot be compared row by row. But
    covariance and the growth rate determine a vector, and both can be checked on any orbit.
    """
    vectors, points = np.asarray(vectors)[ENDS:-ENDS], points[ENDS:-ENDS]
    pushed = system.jacobian(points[:-1]) @ vectors[:-1]
    stretch = np.linalg.norm(pushed, axis=1, keepdims=True)
    sign = np.sign((pushed * vectors[1:]).sum(axis=1, keepdims=True))
    defect = np.linalg.norm(pushed / stretch - sign * vectors[1:], axis=1)
    return np.log(stretch[:, 0]).mean(axis=0) / system.dt, np.median(defect, axis=0).max()


def agree(values: Any, reference: Any, steps: int) -> bool:
    """Whether exponents from so many steps of another orbit match the library's, from STEPS."""
    error = np.sqrt(1 + STEPS / steps) * reference.stderr
    return bool(np.all(np.abs(values - reference.value) < 5 * error))


def per_step(package: str, run: Any) -> tuple[float, Any, int]:
    """The time of a step, the result, and the number of steps that the package is given."""
    steps = LENGTHS.get(package, STEPS)
    seconds, result = fastest(run, steps)
    return seconds / steps, result, steps


def listed(values: Any) -> str:
    return ", ".join(f"{value:z.3f}" for value in values)


def our_vectors(system: Any, steps: int) -> Any:
    result = dc.covariant_vectors(system, steps)
    return result.vectors, result.points


def vectors() -> None:
    rows = []
    systems = {"Hénon": dc.systems.henon(), "Lorenz": dc.systems.lorenz(dt=rivals.DT, method="rk4")}
    for name, system in systems.items():
        reference = dc.lyapunov_exponents(system, STEPS, seed=1)
        runs = {
            OURS: partial(our_vectors, system),
            BY_HAND: fused.covariant_vectors(rivals.START[name]),
            **rivals.covariant_vectors(name),
        }
        times = in_turns([runs[package] for package in COMPILED], STEPS)
        seconds = {package: time / STEPS for package, time in zip(COMPILED, times, strict=True)}
        for package, run in runs.items():
            once, result, steps = per_step(package, run)
            seconds.setdefault(package, once)
            rates, defect = inspect(system, *result)
            ratio = seconds[package] / seconds[OURS]
            right = agree(rates, reference, steps) and defect < 1e-8
            # The target rests on these three, so they must be right. The others are only reported:
            # clvlib 0.1.5 pairs each frame with the previous step's R in its backward pass, and
            # lyapynov 1.0.1 holds a flow's Jacobian fixed over each Runge-Kutta step.
            if package in COMPILED:
                require(right, f"{package} on {name}: rates {rates}, defect {defect}")
            target = at_least(ratio, 10, goal=30) if package == "pynamicalsys" else ""
            timing = [duration(seconds[package]), f"{ratio:,.2f}", target]
            check = [listed(rates), f"{defect:.0e}", "yes" if right else "no"]
            rows.append([name, package, *timing, *check])
    table(
        "Covariant vectors",
        f"All vectors at each of {STEPS:,} steps, or a fifth as many for clvlib and lyapynov; "
        f"Lorenz by rk4 with dt = {rivals.DT}. Wall time after compilation, the best of many "
        f"repeats. Only {OURS}'s time includes a spin-up. "
        "The defect is the median distance from a vector to the normalised image of the "
        "one before, for the worst vector. An answer agrees if that is under 1e-8 and its growth "
        "rates are within five standard errors of `lyapunov_exponents`.",
        ["system", "package", "a step", "ratio", "target", "growth rates", "defect", "agrees"],
        rows,
    )


def exponents() -> None:
    ours, reference, _ = per_step(OURS, partial(dc.lyapunov_exponents, dc.systems.henon()))
    results = {name: per_step(name, run) for name, run in rivals.henon_exponents().items()}
    best = min(results, key=lambda name: results[name][0])
    rows = [[OURS, duration(ours), "1.0", "", listed(reference.value)]]
    for name, (seconds, values, steps) in results.items():
        right = agree(values, reference, steps)
        require(right, f"{name} finds {values}, {OURS} {reference.value}")
        ratio = seconds / ours
        target = verdict("at least 5", ratio >= 5) if name == best else ""
        rows.append([name, duration(seconds), f"{ratio:,.1f}", target, listed(values)])
    table(
        "Lyapunov exponents",
        f"Both exponents of the Hénon map from {STEPS:,} steps, timed in the same way. All agree "
        "within five standard errors.",
        ["package", "a step", "ratio", "target", "exponents"],
        rows,
    )
