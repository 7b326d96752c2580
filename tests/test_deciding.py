"""The decisions behind a response, each tried on made-up measurements whose truth is known."""

import numpy as np
import pytest

import diffclv_lite as dc
from diffclv_lite._diagnostics import differences, slow_variables, windows
from diffclv_lite._diagnostics.differences import Rung
from diffclv_lite._orbits.ensembles import GROUP, Group, Starts
from diffclv_lite._orbits.space_split import Averages, Window
from diffclv_lite._response.designs import Measured
from diffclv_lite._response.differences import _descend

SHARES = 0.5 ** np.arange(12)


def rung(average, h, rng, noise=1e-4):
    above, below = average(np.array([[h], [-h]])) + noise * rng.standard_normal((2, GROUP))
    return Rung(h, ((above - below) / (2 * h))[:, None, None], ((above + below) / 2)[:, None])


def is_rough(average, rng):
    halvings = differences.halvings_of([rung(average, h, rng) for h in SHARES])
    chosen = differences.choose(halvings)
    return differences.first_roughness(halvings, chosen, np.ones((1, 1))) is not None


def test_noise_seldom_passes_for_roughness_anywhere_on_the_ladder():
    rng = np.random.default_rng(0)
    alarms = sum(is_rough(lambda s: s, rng) for _ in range(5000))
    assert alarms <= 4  # 0.5 are expected, and 10 if each halving were judged alone


@pytest.mark.parametrize("average", [np.abs, np.sign, np.cbrt])
def test_a_corner_a_jump_and_a_cusp_are_rough(average):
    assert is_rough(average, np.random.default_rng(0))


class EscapesAtOneStep:
    """A design whose orbits escape at the step 1/2, but only in a long run."""

    def __init__(self):
        self.long_runs = []
        self.rng = np.random.default_rng(0)

    def measure(self, shares, steps):
        is_long = len(shares) == 2
        if is_long:
            self.long_runs.append(list(shares))
        rungs = [rung(lambda s: s, h, self.rng) for h in shares]
        return [None if is_long and r.h == 0.5 else Measured(r, None, None) for r in rungs]


def test_a_step_at_which_an_orbit_escaped_is_not_tried_again():
    design = EscapesAtOneStep()
    assert _descend(design, len(SHARES), 10**6, may_choose=True).h == 0.25
    assert design.long_runs == [[1, 0.5], [0.25, 0.125]]


def test_pushed_orbits_keep_their_own_parameters():
    motion = dc.Map(lambda x, c=0.0: x / 2 + c, 0.0)._motion
    c = np.arange(GROUP, dtype=float)
    starts = Starts(np.zeros((GROUP, 1)), np.zeros(GROUP), np.column_stack([c, np.ones(GROUP)]))
    group = Group(motion, motion.observe(lambda x: x[0], motion.x0), lambda: starts, 100, 100)
    pushed = slow_variables._pushed_group(group, group.run(), push=np.ones(1)).run()
    assert pushed.means[:, 0] == pytest.approx(2 * c, abs=1e-12)


@pytest.mark.parametrize(("term", "complete"), [(1e-17, True), (1e-9, False)])
def test_a_flows_terms_are_judged_by_the_size_of_the_observable_at_lag_zero(term, complete):
    window = Window(behind=512, ahead=513)
    auto = np.zeros((GROUP, 1, window.size))
    auto[:, :, window.behind] = 1  # an observable of size 1 that forgets at once
    zeros = np.zeros((GROUP, 1))
    cross = np.full((GROUP, 1, 1, window.size), term)  # terms that never decay
    found = Averages(zeros, zeros[:, None], zeros, zeros, zeros + 1, cross, auto)
    series = windows.choose_terms(found, 0, 0, window, lags=None)
    assert (series.decay is windows.Decay.COMPLETE) == complete
