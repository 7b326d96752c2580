"""The response by the space-split formula of Chapters 13, 17 and 19."""

import math
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._compiler import LANES, Function, trees
from .._diagnostics import hyperbolicity, windows
from .._diagnostics.course import Course
from .._diagnostics.error_bars import error_of_mean
from .._diagnostics.hyperbolicity import WAY_OUT
from .._diagnostics.spin_up import unstable_rates
from .._diagnostics.windows import Decay, Series
from .._equations.frames import Frame
from .._orbits import space_split
from .._orbits.jobs import check_executor, run_all
from .._orbits.space_split import SHIFT, Averages, Peaks, Plan
from .._orbits.stretches import leading
from .._orbits.terms import Carried, Question
from .._orbits.walker import Walker
from .._run import Run, follow
from .._systems import Budget, Motion
from .entries import Entries, Shape, observable_shape

FEWEST_ORBITS = 32  # two standard errors then cover 94.6%
MOST_ORBITS = 256
STEPS_PER_ORBIT = 2**22  # beyond which there are more orbits, so that more cores can help
EXCURSION = 2  # Lyapunov times, in which a flow passes at most one fold
FEWEST_SURVEY_STEPS = 2**14  # in which the unstable directions are counted

# Side tasks take up to so many steps, or fewer if the system is large.
SURVEY_STEPS = 2**20
SEARCH_POINTS = 2**13  # beside which jumps are looked for
TAIL_VALUES = 2**14  # from which the tail of g is judged, at the least
PARENT_STEPS = 2**14  # over which the orbits' starts are spread
FEWEST_SEARCH_POINTS = 128  # however large it is
FEWEST_SIDE_STEPS = 256  # for the other two

SLIGHT = 0.01  # of a parameter's value, or of 1 if that is zero


class Parts(NamedTuple):
    """Each is a matrix of observables by parameters. The terms have a last axis for the lag."""

    stable: Array
    terms: Array
    stderr: Array
    observable_shape: Shape


class _Starts(NamedTuple):
    """Each `Carried` holds the first states of LANES orbits."""

    for_the_sums: list[Carried]
    for_the_tail: Carried  # of g, if the others give too few values


def by_space_split(
    run: Run, observable: Function, entries: Entries, lags: int | None, executor: Executor | None
) -> Parts:
    motion = run.motion
    places = _places(entries, motion)
    check_executor(executor, motion.step.formula)

    # Find the unstable directions, on one orbit that is the parent of all the others.
    longest = motion.affordable(Budget.SECONDS, fewest=FEWEST_SURVEY_STEPS, most=SURVEY_STEPS)
    most_unstable = 1 if motion.field else motion.dim  # that the formula covers
    spun, survey, lead = run.count_unstable(most_unstable, longest)
    hyperbolicity.check_directions(survey, motion)
    parent = spun.with_frame(leading(spun.state.Q, survey.unstable))
    if run.spinup is not None:
        # A copy made the survey. The parent is still at x0, with vectors that are mere guesses.
        parent.skip(max(run.spinup, survey.steps))
    count = motion.affordable(Budget.MILLISECONDS, fewest=FEWEST_SEARCH_POINTS, most=SEARCH_POINTS)
    attractor = parent.look_ahead(count, count)
    extent = float(np.ptp(attractor.points, axis=0).max())

    f = motion.observe(observable, parent.state.x)
    if motion.field and f.formula.reads_time:
        raise ValueError(
            f"For a flow, space-split takes no observable that reads the time. {WAY_OUT}"
        )
    f_at_one_point = attractor.of(f).subset(slice(1)).value()[0]
    exponent = survey.exponents[0].mean()
    settling = survey.steps_to_forget(unstable_rates(motion.neutral))
    plan = Plan(
        motion=motion,
        question=Question(motion.step, motion.field, motion.clock, f, places),
        offset=f_at_one_point,
        lead=lead + settling,  # W and g converge first, and then v and y
        window=windows.first_window(bool(motion.field), exponent, lags),
        excursion=max(1, round(EXCURSION / exponent)) if motion.field else 1,
    )

    starts, course = _starts(run, parent, plan, settling, extent)
    orbits = LANES * len(starts.for_the_sums)

    # Sum along them, with ever longer windows until the terms have decayed within one.
    while True:
        lags_per_orbit = math.ceil(run.steps / (orbits * plan.window.stride))
        found, peaks = _sum_along_orbits(plan, starts, lags_per_orbit, executor)
        heavy_tail = hyperbolicity.heavy_tail(peaks, extent)
        series = {
            (i, j): windows.choose_terms(found, i, j, plan.window, lags)
            for i, j in np.ndindex(found.stable.shape[1:])
        }
        decayed = all(entry.decay is Decay.COMPLETE for entry in series.values())
        longer = windows.longer_window(plan.window, lags_per_orbit)
        if decayed or lags or heavy_tail or longer is None:
            break
        plan = plan._replace(window=longer)

    stable, terms, stderr = _assemble(found, series, plan.window.stride, lags)
    names = entries.names(f.formula.outputs)
    undecayed = [
        name for name, entry in zip(names.flat, series.values()) if entry.decay is Decay.NOT_SEEN
    ]
    # The function must agree with its record at nearby parameters too.
    run.definitions.append(entries.definition.with_params(entries.shifted(_slight(entries))))
    run.close(
        course,
        heavy_tail or hyperbolicity.rough(attractor, plan),
        windows.undecayed(terms.shape[-1], undecayed[0], chosen=bool(lags)) if undecayed else None,
        hyperbolicity.step_bias(motion, course.sample, stable + terms.sum(axis=-1), stderr, names),
    )
    return Parts(stable, terms, stderr, observable_shape(f))


def _places(entries: Entries, motion: Motion) -> tuple[int, ...]:
    """Where the parameters are in p. Refuse a forced flow, and a parameter with no derivative."""
    if motion.field and motion.forced:
        raise ValueError(f"The space-split method takes no forced flow. {WAY_OUT}")
    places = []
    for entry in entries.entries:
        if entry.place is None:
            raise ValueError(
                f"The function uses {entry.name} as a plain number (in an if, a range, a math "
                "function or an array of floats), so it has no derivative. Use NumPy's functions "
                f"on it; {WAY_OUT}"
            )
        places.append(entry.place)
    return tuple(places)


def _starts(
    run: Run, parent: Walker[Frame, Array], plan: Plan, settling: int, extent: float
) -> tuple[_Starts, Course]:
    """Starts along the parent, and a sample of the parent."""
    wanted = min(max(run.steps // STEPS_PER_ORBIT, FEWEST_ORBITS), MOST_ORBITS)
    orbits = LANES * (wanted // LANES)
    # The starts cover at least the time in which the recursions forget, so they differ in earnest.
    affordable = plan.motion.affordable(Budget.A_BLINK, fewest=FEWEST_SIDE_STEPS, most=PARENT_STEPS)
    span = max(affordable, settling)
    course = follow(parent.copy(), span)
    shifts = SHIFT * extent * run.rng.standard_normal(orbits + LANES)
    *groups, spare = space_split.starts_along(parent, plan.question, span // orbits, shifts)
    return _Starts(groups, spare), course


def _slight(entries: Entries) -> Array:
    """Shifts at which the function must still agree with its record, if its derivative is to."""
    return np.array([SLIGHT * (abs(entry.value) or 1.0) for entry in entries.entries])


def _sum_along_orbits(
    plan: Plan, starts: _Starts, length: int, executor: Executor | None
) -> tuple[Averages, Peaks]:
    """Each orbit's averages over `length` lags, and the peaks of g in all of them."""
    groups = starts.for_the_sums
    steps = LANES * len(groups) * (length + plan.window.size) * plan.window.stride
    enough = plan.motion.affordable(Budget.A_BLINK, fewest=FEWEST_SIDE_STEPS, most=TAIL_VALUES)
    wanted = enough - steps // plan.excursion

    jobs: list = [partial(space_split.more_peaks, plan, starts.for_the_tail, wanted)]
    jobs += [partial(space_split.orbit_averages, plan, start, length) for start in groups]
    peaks, *results = run_all(jobs, executor, plan.motion.step.formula)
    for _, more in results:
        peaks = peaks.joined(more)
    return trees.concatenate([averages for averages, _ in results]), peaks


def _assemble(
    found: Averages, series: dict[tuple[int, int], Series], stride: int, lags: int | None
) -> tuple[Array, Array, Array]:
    """The stable part, the terms for each step of lag, and the standard error of their sum."""
    # For a flow, an orbit's stable part is `stable + mean * per_mean`, where the mean of the
    # observable is best taken from all the orbits. That mean has an error too. To count it, each
    # orbit also gets what its own mean would add. Those additions cancel, except in the scatter.
    own_means = found.f[:, :, None]
    mean = own_means.mean(axis=0)
    per_mean = found.per_mean[:, None, :]
    stable = found.stable + mean * per_mean
    stable += (own_means - mean) * per_mean.mean(axis=0)

    totals = stable.copy()
    longest = stride * max(entry.terms.shape[1] for entry in series.values())
    terms = np.zeros((*stable.shape[1:], lags or longest))
    for (i, j), entry in series.items():
        totals[:, i, j] += entry.terms.sum(axis=1)
        shared_out = np.repeat(entry.terms.mean(axis=0) / stride, stride)
        terms[i, j, : len(shared_out)] = shared_out
    return stable.mean(axis=0), terms, error_of_mean(totals)
