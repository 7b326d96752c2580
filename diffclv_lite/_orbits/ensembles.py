"""Averages over many orbits, which run side by side in the processor's vector lanes."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._compiler import LANES, Formula, Function, Model
from .._equations.frames import ESCAPED
from .._errors import DivergenceError
from ..dynamics import Motion
from .jobs import blocks, run_all
from .walker import Walker


def _tally(step: Formula, observable: Model, x: Any, p: Any, _: Any) -> list[Any]:
    """One step of a state with two more entries: the sum of the observable, and the time."""
    state, total, t = x[:-2], x[-2], x[-1]
    return [step(state, p, t), total + observable.formula(state, observable.params, t), t + p[-1]]


def _starts(origin: Walker, span: int, draws: Array) -> Array:
    """A column for each orbit: a random moment of a pilot orbit, a little aside so that they part.

    Each parameter value needs its own pilot, since a conserved quantity remembers the start. The
    moments span a long time, so that the orbits of a slow cycle or forcing share no phase.
    """
    pilot = origin.keep(0).skip(max(origin.motion.transient, span), None)
    moments = np.sort(draws[0] * span).astype(int)
    t, x = (pilot.elapsed + moments) * origin.motion.dt, np.empty((LANES, len(origin.x)))
    for first, path, _, R in pilot.walk(span, None):
        here = (first <= moments) & (moments < first + len(R))
        x[here] = path.points[moments[here] - first]
    return np.vstack([x.T + 1e-6 * draws[1] * (np.roll(x, 1, axis=0) - x).T, 0 * t, t])


def _job(model: Model, start: Callable[[], Array], spinup: int, steps: int, remedy: str) -> Array:
    """Rows of the last states and of the means in each half of the run; a column for each orbit."""
    states, parts, elapsed = np.ascontiguousarray(start()), np.zeros((3, LANES)), 0
    for part, count in enumerate([spinup, steps // 2, steps // 2]):
        for first, stop in blocks(count, max(16, 2**24 // model.work), None):
            states[-2], elapsed = 0.0, elapsed + stop - first
            model.repeat(states, stop - first)
            parts[part] += states[-2] / count
            if not (np.abs(states[:-2]) < ESCAPED).all():
                fate = f"left for infinity, or the function's domain, by step {elapsed:,}"
                raise DivergenceError(f"An orbit {fate}. {remedy}", elapsed)
    if not np.isfinite(parts[1:]).all():
        raise ValueError("The observable is infinite or undefined at some point of an orbit.")
    return np.vstack([states[:-2], parts[1:]])


def _trial(model: Model, *arguments: Any) -> Array:
    """The same, but all NaN if an orbit escapes."""
    with suppress(DivergenceError):
        return _job(model, *arguments)
    return np.full((model.dim, LANES), np.nan)


class Orbits(NamedTuple):
    """What became of an ensemble. The last axis of each array runs over the orbits."""

    motion: Motion
    ends: Array
    halves: Array  # the means over the first half of the run and over the second
    elapsed: int
    scale: float  # of the observable, for judging what is rounding

    @property
    def means(self) -> Array:
        return self.halves.mean(axis=0)


class Ensemble:
    """Runs orbits that all descend from one origin."""

    def __init__(self, origin: Walker, observable: Function, spinup: int | None, rng: Any) -> None:
        self.origin, self.motion, self.rng = origin, origin.motion, rng
        settled = origin.keep(0).skip(self.motion.transient)
        self.observable = self.motion.observe(observable, settled.x)
        self.spinup = self.motion.transient if spinup is None else spinup
        self.scale = np.nan_to_num(abs(self.observable.at(self.motion.x0[None])("step").item()))
        self.models: dict[int, Model] = {}

    def _model(self, step: Model) -> Model:
        if (key := id(step.compiled)) not in self.models:  # models that share code share this too
            tally = partial(_tally, step.formula, self.observable)
            self.models[key] = type(step)(tally, step.dim + 2, step.params)
        return self.models[key].with_params(step.params)

    def run(self, motions: list[Motion], steps: int, executor: Any, trial: bool) -> list[Orbits]:
        """Take so many steps with each motion. In a trial, an escape gives NaN and no error."""
        transient, haste = self.motion.transient, self.motion.model.haste
        groups = int(np.clip(steps // (2**12 * transient), 1 + (len(motions) < 8), 64))
        length = 2 * -(-steps // (2 * groups * LANES))
        span = max(2 * transient, max(min(steps // 2, 2**17), min(length // 16, 2**22)) // haste)
        draws, jobs = self.rng.random((groups, 2, LANES)), []
        for motion, draw in itertools.product(motions, draws):
            start = partial(_starts, replace(self.origin, motion=motion), span, draw)
            arguments = self._model(motion.model), start, self.spinup, length, motion.remedy
            jobs.append(partial(_trial if trial else _job, *arguments))
        results = np.hsplit(np.hstack(run_all(jobs, executor)), len(motions))
        facts = self.spinup + length, self.scale
        return [Orbits(one, rows[:-2], rows[-2:], *facts) for one, rows in zip(motions, results)]
