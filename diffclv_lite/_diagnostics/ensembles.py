"""Whether the orbits of an ensemble have reached their long-time average."""

import math

import numpy as np

from .._orbits.ensembles import GROUP, Ensemble, Group, Orbits
from .error_bars import (
    FAMILY,
    Estimate,
    beyond_chance,
    error_between_families,
    error_of_mean,
)
from .growth import DRIFT_ADVICE
from .slow_variables import ROUNDING, slow_variable, which_entry

SURE = 5.0  # standard errors, at the least, by which the two halves of a run differ
TRIFLING = 1e-5  # of the observable's size: the scheme's own slow leak can do this much
UNMIXED = 2  # the ratio of the error between families to that between orbits; by chance, 1 in 10⁵

# Signs that orbits have a long memory, in standard errors. A false one only costs a second look.
ALIKE_HALVES = 3
OUTLIER = 4.5
PARENTS = 16  # that the second look compares
BRIEF = 1 / 256  # of the orbits' length: so long are the children of those parents followed


def halves_differ(ensemble: Ensemble, orbits: Orbits) -> str | None:
    """Whether the orbits agree that an average changes from one half of the run to the other."""
    change = Estimate.of(orbits.halves[:, 1] - orbits.halves[:, 0])
    sure = max(SURE, beyond_chance(len(orbits.halves), change.value.size))
    clear = change.exceeds(sure, ROUNDING * ensemble.size_of_observable(orbits))
    if not clear.any():
        return None
    return (
        f"The run drifts: the orbits' averages{which_entry(clear)} change steadily or at one "
        f"moment, {DRIFT_ADVICE}"
    )


def unmixed(ensemble: Ensemble, orbits: Orbits, family: int = FAMILY) -> str | None:
    """Whether so many orbits that started close together still have similar averages."""
    between = error_between_families(orbits.means, family)
    remembered = between > UNMIXED * error_of_mean(orbits.means)
    remembered &= between > TRIFLING * ensemble.size_of_observable(orbits)
    if not remembered.any():
        return None
    return (
        "The orbits have not forgotten where they started: their averages"
        f"{which_entry(remembered)} fall into groups, so stderr may be too small. "
        "The system switches seldom between regions, "
        "sticks for long, or has several attractors near x0. Take ten or a hundred times as many "
        "steps, and see whether the value stays."
    )


def _may_remember(ensemble: Ensemble, orbits: Orbits) -> bool:
    """Whether an orbit's two halves stray the same way, or one orbit strays far from the rest."""
    first, second = np.moveaxis(orbits.halves - orbits.halves.mean(axis=0), 1, 0)
    error_of_product = first.std(axis=0) * second.std(axis=0) / np.sqrt(len(first))
    alike = (first * second).mean(axis=0) > ALIKE_HALVES * error_of_product

    departures = (first + second) / 2
    scatter = departures.std(axis=0)
    outlier = np.abs(departures).max(axis=0) > OUTLIER * scatter
    return bool(
        ((alike | outlier) & (scatter > TRIFLING * ensemble.size_of_observable(orbits))).any()
    )


def parents_differ(ensemble: Ensemble, group: Group, orbits: Orbits, steps: int) -> str | None:
    """Whether other parents would have given other averages, in a run of so many steps.

    Orbits with a long memory keep the luck of their few parents. That does no harm if each parent
    has been everywhere, as on a slow cycle. So make more parents, and compare their children.
    """
    transient = group.motion.transient
    if group.length < transient or ensemble.group_count(steps, fewest=1) >= PARENTS:
        return None  # such short orbits always remember, and so many parents have been compared
    if not _may_remember(ensemble, orbits):
        return None
    (groups,) = ensemble.groups_for_each([group.motion], steps, fewest_groups=PARENTS)
    length = 2 * math.ceil(max(transient, BRIEF * group.length) / 2)
    (children,) = ensemble.try_out([[other._replace(length=length) for other in groups]])
    return None if children is None else unmixed(ensemble, children, family=GROUP)


def unsettled(ensemble: Ensemble, group: Group, orbits: Orbits) -> str | None:
    """The first of these faults. `group` is one of those that made the orbits."""
    return (
        slow_variable(ensemble, group, orbits)
        or halves_differ(ensemble, orbits)
        or unmixed(ensemble, orbits)
    )
