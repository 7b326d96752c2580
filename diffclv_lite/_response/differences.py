"""The response by central differences of averages.

Many steps h are tried briefly. One is chosen, and the rest of the run goes to it and to its half.
"""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compiler import Along, Function
from .._diagnostics import differences, spin_up
from .._diagnostics.differences import Halving, Roughness
from .._diagnostics.ensembles import unsettled
from .._diagnostics.error_bars import Estimate
from .._diagnostics.slow_variables import slow_variable
from .._errors import DivergenceError
from .._run import Run
from . import first_steps
from .designs import Design, Measured, OneParameter, RandomSigns
from .entries import Entries, Shape, observable_shape

RUNGS = 12  # of the ladder
RUNGS_BELOW_DELTA = 5  # if the user has chosen the step, finer ones only check it
FEWEST_RUNGS = 3  # it takes two halvings to see whether their changes shrink
TRIAL_SHARE = 1 / 4  # of the steps
MANY = 8  # parameters. With fewer, what random signs gain is lost by sharing one ladder.
SAMPLE_POINTS = 64  # at which the parameters' effects on one step are looked at
CHAOS_SURVEY = 16  # transients, within which chaos must show for random signs to be used
LONG_TRANSIENT = 64  # times the usual one. Near the edge of a basin, an orbit hesitates for long.
ELSEWHERE = 20  # standard errors between two averages that belong to different attractors


class Slopes(NamedTuple):
    value: Array  # observables by parameters
    stderr: Array
    delta: Array  # for each parameter
    observable_shape: Shape


class Outcome(NamedTuple):
    """Of one ladder. Slopes are per largest step."""

    slope: Estimate
    h: float  # the chosen step
    half: Measured  # the long run at h / 2, whose orbits are tested
    trials: list[Measured]
    roughness: Roughness | None


def by_differences(
    run: Run, observable: Function, entries: Entries, delta: Array | None, executor: Executor | None
) -> Slopes:
    ensemble = run.ensemble(observable, executor)
    along = run.origin.look_ahead(run.motion.transient, SAMPLE_POINTS)
    rungs = RUNGS if delta is None else RUNGS_BELOW_DELTA
    largest = delta
    if largest is None:
        finest = 0.5 ** (rungs - 1)
        scales = first_steps.Scales.of(along, run.stated_x0)
        largest = np.array(
            [first_steps.first_step(along, scales, entry, finest) for entry in entries.entries]
        )

    designs: list[Design]
    if _suits_random_signs(run, entries):
        if delta is None:
            largest = first_steps.balanced(along, entries.entries, largest)
        designs = [RandomSigns(ensemble, entries, largest)]
    else:
        designs = [OneParameter(ensemble, entries, shifts) for shifts in np.diag(largest)]

    names = entries.names(ensemble.observable.formula.outputs)
    value = np.empty(names.shape)
    stderr = np.empty(names.shape)
    used = np.empty(len(largest))
    messages: list[str | None] = []
    tested: list[Measured] = []
    steps_each = run.steps // len(designs)
    may_choose = delta is None
    for design in designs:
        outcome, message = _settle(design, rungs, steps_each, may_choose, names, along)
        moved = design.largest > 0
        value[:, moved] = outcome.slope.value / largest[moved]
        stderr[:, moved] = outcome.slope.error / largest[moved]
        used[moved] = outcome.h * largest[moved]
        messages.append(message)
        tested.append(outcome.half)

    # The function must agree with its record at the trial values too.
    free = np.array([entry.place is not None for entry in entries.entries])
    run.definitions.append(
        entries.definition.with_params(entries.shifted(np.where(free, used / 2, 0)))
    )
    # The closing tests are of the system, and every design stays near it, so one design will do.
    last = tested[-1]
    run.close_ensemble(last.group, last.orbits, *messages)
    return Slopes(value, stderr, used, observable_shape(ensemble.observable))


def _suits_random_signs(run: Run, entries: Entries) -> bool:
    """Whether there are many parameters, all free in one compiled step, and chaos to make noise."""
    if len(entries.entries) < MANY or any(entry.place is None for entry in entries.entries):
        return False
    walker = run.origin.with_random_frame(1, run.rng)
    longest = CHAOS_SURVEY * run.motion.transient
    found = spin_up.survey(walker, lambda exponents: [exponents[0]], longest)
    return found.unstable > 0


def _settle(
    design: Design, rungs: int, steps: int, may_choose: bool, names: np.ndarray, along: Along
) -> tuple[Outcome, str | None]:
    """Descend the ladder, and find the cause if the slope does not settle."""
    outcome = _descend(design, rungs, steps, may_choose)
    half = outcome.half
    if outcome.roughness is None:
        fault = _concerning(design, unsettled(design.ensemble, half.group, half.orbits))
        return outcome, _lost(design, outcome, along) or fault

    # A variable that rests at the system's own parameters is set moving most by the largest step.
    for measured in half, outcome.trials[0]:
        if slow := slow_variable(design.ensemble, measured.group, measured.orbits):
            return outcome, _concerning(design, slow)

    # Start again from the attractor itself, in case the trial values sent x0 to another.
    settled = design.ensemble.origin.copy().skip(LONG_TRANSIENT * half.group.motion.transient)
    on_attractor = design._replace(ensemble=design.ensemble._replace(origin=settled))
    if _leads_elsewhere(on_attractor, outcome.trials, steps, rungs):
        again = _descend(on_attractor, rungs, steps, may_choose)
        if again.roughness is None:
            return again, differences.other_attractor(design.label)

    h, observable, parameter = outcome.roughness
    entry = design.entries.of_observable(observable, count=len(names))
    if parameter is not None:
        entry = names[observable, design.largest > 0][parameter]
    step = f"a step of {h * design.largest.max():.2g} in {design.label}"
    return outcome, differences.does_not_settle(entry, step)


def _concerning(design: Design, message: str | None) -> str | None:
    """A message about the orbits, with the parameter that they served if there are several."""
    moves_every_parameter = (design.largest > 0).all()
    if message is None or moves_every_parameter:
        return message
    return f"{message} This concerns the slopes in {design.label}."


def _trial_steps(steps: int, rungs: int) -> int:
    return 1 + int(TRIAL_SHARE * steps / (2 * rungs))


def _descend(design: Design, rungs: int, steps: int, may_choose: bool) -> Outcome:
    """Try every rung briefly, choose one, and measure it and the rung below at length."""
    shares = 0.5 ** np.arange(rungs)
    trials = _below_last_escape(design.measure(shares, _trial_steps(steps, rungs)))
    needed = FEWEST_RUNGS if may_choose else rungs
    steps_on_each_side = int((1 - TRIAL_SHARE) * steps / 4)  # of each of the two rungs

    while len(trials) >= needed:
        ladder = [trial.rung for trial in trials]
        halvings = differences.halvings_of(ladder)
        j = differences.choose(halvings) if may_choose else 0
        coarse, fine = design.measure(np.array([ladder[j].h, ladder[j + 1].h]), steps_on_each_side)
        # The long run may show an escape that the trials missed.
        if fine is None:
            trials = trials[j + 2 :]
            continue
        if coarse is None:
            trials = trials[j + 1 :]
            continue

        slope = differences.extrapolate(coarse.rung, fine.rung, finer_trials=ladder[j + 2 :])
        halvings[j] = Halving.between(coarse.rung, fine.rung)  # now known far better
        roughness = differences.first_roughness(halvings, j, slope.value)
        return Outcome(slope, coarse.rung.h, fine, trials, roughness)

    finest_that_escaped = shares[rungs - len(trials) - 1]
    raise _escaped(design, finest_that_escaped)


def _below_last_escape(trials: list[Measured | None]) -> list[Measured]:
    """A trial is None if one of its orbits escaped. That rung and all above it are of no use."""
    usable: list[Measured] = []
    for trial in trials:
        usable = [] if trial is None else [*usable, trial]
    return usable


def _escaped(design: Design, share: float) -> DivergenceError:
    name = design.label.strip("'")
    return DivergenceError(
        f"An orbit left for infinity when {name} changed by {share * design.largest.max():.3g}. "
        "Try a smaller delta, unless the system is at the very edge of the bounded orbits."
    )


def _leads_elsewhere(on_attractor: Design, trials: list[Measured], steps: int, rungs: int) -> bool:
    """Whether some trial value gives another average from the attractor than it did from x0."""
    shares = np.array([trial.rung.h for trial in trials])
    for trial, again in zip(trials, on_attractor.measure(shares, _trial_steps(steps, rungs))):
        if again is not None:
            change = Estimate.difference(trial.rung.middles, again.rung.middles)
            rounding = differences.ROUNDING * np.abs(trial.rung.middles).max(axis=0)
            if change.exceeds(ELSEWHERE, rounding).any():
                return True
    return False


def _lost(design: Design, outcome: Outcome, along: Along) -> str | None:
    """Whether the differences are zero only because the step in the parameter changed no digit."""
    if not isinstance(design, OneParameter) or outcome.slope.value.any():
        return None
    share = outcome.h
    if not np.array_equal(along.of(design.motion(share).step).value(), along.value()):
        return None
    place = design.entries.entries[design.largest.argmax()].place
    if place is not None and not first_steps.derivative(along, place).any():
        return None  # the parameter truly has no effect
    return differences.lost_in_rounding(design.label, share * design.largest.max())
