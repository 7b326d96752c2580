"""What all the analyses share: arguments, seeds, escapes, collapse, progress and Ctrl-C."""

import dataclasses
import io
import pickle
import signal
import sys

import numpy as np
import pytest

import diffclv_lite as dc
from diffclv_lite import systems
from diffclv_lite._compiler.machine import Loop
from diffclv_lite._orbits import jobs
from exact import wave

HENON = systems.henon()


def linear_response(system, steps, **options):
    return dc.linear_response(
        system, wave, next(iter(getattr(system, "params", "a"))), steps, **options
    )


def average(system, steps, **options):
    return dc.average(system, wave, steps, **options)


STORING = [dc.trajectory, dc.covariant_vectors, dc.self_derivative, dc.unstable_manifold]
ANALYSES = [*STORING, dc.lyapunov_exponents, linear_response, average]
every_analysis = pytest.mark.parametrize("analysis", ANALYSES)


def numbers(result):
    parts = [result] if isinstance(result, np.ndarray) else vars(result).values()
    return np.concatenate([np.ravel(part) for part in parts if part is not None])


@every_analysis
def test_the_seed_decides_the_result(analysis):
    system = systems.warped_cat()
    first, again, other = (numbers(analysis(system, 5e3, seed=seed)) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert first[0] != other[0]


@pytest.mark.parametrize("analysis", STORING)
@pytest.mark.parametrize("spinup", [0, 7])
def test_spinup_counts_the_steps_before_the_first_row(analysis, spinup):
    x, orbit = [0.1, 0.2], []
    for _ in range(spinup + 100_000):
        orbit.append(x)
        x = [x[1] + 1 - 1.4 * (x[0] * x[0]), 0.3 * x[0]]
    result = analysis(HENON, 100_000, x0=np.array([0.1, 9, 0.2])[::2], spinup=spinup)
    assert np.array_equal(getattr(result, "points", result), orbit[spinup:])


@pytest.mark.parametrize(("unit", "origin"), [(1e-8, 0), (1, 1e6), (1e8, 0)])
def test_the_nudge_suits_the_units_of_the_system(unit, origin):
    def henon(x):
        x = (x - origin) / unit
        return [origin + unit * (x[1] + 1 - 1.4 * x[0] ** 2), origin + unit * 0.3 * x[0]]

    system = dc.Map(henon, [origin, origin])
    first, second = (dc.lyapunov_exponents(system, 1e5, 1, seed=seed) for seed in (0, 1))
    assert first.value != second.value
    assert first.value == pytest.approx(0.4192, abs=5 * first.stderr[0])


@pytest.mark.parametrize("analysis", [dc.covariant_vectors, dc.self_derivative])
def test_an_escape_after_the_run_is_not_the_runs(analysis):
    leaky = dc.Map(lambda x: [3 * x[0], 1.1 * x[1]], [0.1, 1], [1, None])  # escapes at step 2416
    assert len(analysis(leaky, 1000, spinup=10).points) == 1000
    with pytest.raises(dc.DivergenceError):
        analysis(leaky, 3000, spinup=10)


def test_x0_is_not_changed_or_kept():
    x0 = np.array([0.1, 0.2])
    system = dc.Map(lambda x: x / 2, x0)
    dc.trajectory(system, 10, x0=x0)
    assert x0.tolist() == [0.1, 0.2]
    x0[:] = 5
    assert dc.trajectory(system, 1, spinup=0)[0] == pytest.approx([0.1, 0.2], rel=1e-4)


@every_analysis
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"steps": 0}, ValueError, "steps must be a whole number"),
        ({"steps": -5}, ValueError, "steps must be a whole number"),
        ({"steps": 100.5}, ValueError, "steps must be a whole number"),
        ({"steps": np.nan}, ValueError, "steps must be a whole number"),
        ({"steps": "100"}, TypeError, "steps must be a whole number"),
        ({"steps": True}, TypeError, "steps must be a whole number"),
        ({"spinup": -1}, ValueError, "spinup must be"),
        ({"seed": -1}, ValueError, "seed must be"),
        ({"seed": None}, TypeError, "seed must be"),
        ({"x0": [0, 0, 0]}, ValueError, "a flat list of 2 numbers"),
        ({"x0": [[0, 0]]}, ValueError, "a flat list of 2 numbers"),
        ({"x0": [0, np.nan]}, ValueError, r"x0\[1\] is nan"),
        ({"system": systems.henon}, TypeError, "must be a Map or a Flow"),
    ],
)
def test_bad_arguments(analysis, options, error, message):
    with pytest.raises(error, match=message):
        analysis(**{"system": HENON, "steps": 100} | options)


def test_steps_that_miss_a_whole_number_only_by_rounding():
    assert 0.3 / 0.1 != 3 and len(dc.trajectory(HENON, 0.3 / 0.1)) == 3


def test_a_closing_test_that_breaks_is_not_taken_for_a_pass(monkeypatch):
    def broken(*_):
        raise ValueError("a bug")

    monkeypatch.setattr("diffclv_lite._diagnostics.collapse._period", broken)
    with pytest.raises(ValueError, match="a bug"):
        dc.trajectory(HENON, 10)


@pytest.mark.parametrize(
    "analysis", [dc.covariant_vectors, dc.self_derivative, dc.unstable_manifold]
)
def test_replace_keeps_the_times(analysis):
    result = analysis(HENON, 10, spinup=50)
    assert dataclasses.replace(result, points=-result.points).times.tolist() == list(range(50, 60))


def test_replace_keeps_the_dimension_and_the_step():
    assert dataclasses.replace(dc.lyapunov_exponents(systems.cat(), 1000)).dimension == 2
    slope = dc.linear_response(systems.circle(), wave, "s", 1e4, method="differences", delta=0.1)
    assert dataclasses.replace(slope, value=0.0).delta == 0.1


def test_a_parameter_may_be_named_system():
    halving = dc.Map(lambda x, system=1.0: x / 2 + float(system), 0.0)
    found = dc.linear_response(halving, lambda x: x[0], "system", 1e4, method="differences")
    assert found.value == pytest.approx(2)


def test_count_and_index_stay_within_the_dimension():
    for analysis in dc.lyapunov_exponents, dc.covariant_vectors:
        for count in 0, 3:
            with pytest.raises(ValueError, match="count must be a whole number from 1 to 2"):
                analysis(HENON, 100, count)
    with pytest.raises(ValueError, match="index must be a whole number from -2 to 1"):
        dc.self_derivative(HENON, 100, 2)


@pytest.mark.parametrize("analysis", STORING)
def test_a_request_too_large_for_memory_is_refused_with_its_size(analysis):
    with pytest.raises(MemoryError, match=r"need [\d,.]+ GB"):
        analysis(HENON, 1e13)


@every_analysis
def test_an_escape_names_the_step(analysis):
    x, steps = [5.0, 5.0], 0
    while abs(x[0]) < 1e100:
        x, steps = [x[1] + 1 - 1.4 * x[0] ** 2, 0.3 * x[0]], steps + 1
    with pytest.raises(dc.DivergenceError, match=f"at step {steps},.*Try an x0") as caught:
        analysis(HENON, 1000, x0=(5, 5))
    assert pickle.loads(pickle.dumps(caught.value)).step == steps


def test_an_escape_late_in_a_run():
    with pytest.raises(dc.DivergenceError) as caught:
        dc.trajectory(dc.Map(lambda x: 1.001 * x, 1.0), 1e6, x0=1.0, spinup=1000)
    assert caught.value.step == np.ceil(np.log(1e100) / np.log(1.001))


def test_an_unstable_scheme_and_a_lost_domain_are_explained():
    with pytest.raises(dc.DivergenceError, match="dt smaller than 0.5"):
        dc.lyapunov_exponents(systems.lorenz(dt=0.5), 1000)
    with pytest.raises(dc.DivergenceError, match="function is undefined"):
        dc.trajectory(dc.Map(np.log, 2.0), 10)


def test_a_sweep_can_catch_an_escape_and_go_on():
    found = {}
    for a in 1.2, 2.0, 1.4:
        try:
            found[a] = dc.lyapunov_exponents(HENON.with_params(a=a), 1e4).value.sum()
        except dc.DivergenceError:
            continue
    assert found == pytest.approx({1.2: np.log(0.3), 1.4: np.log(0.3)})


def test_an_infinite_derivative_is_named():
    with pytest.raises(ValueError, match=r"infinite or undefined at x = \[0.\]"):
        dc.lyapunov_exponents(dc.Map(np.sqrt, 1.0), 1000, x0=0.0)


@every_analysis
def test_collapse_by_rounding_warns(analysis):
    with pytest.warns(dc.ReliabilityWarning) as caught:
        analysis(systems.circle(s=0.0), 1000)
    assert "collapsed onto an unstable fixed point" in str(caught[0].message)


def test_the_remedy_for_collapse_works_and_stable_cycles_are_quiet():
    tent = dc.Map(lambda x, slope=2.0: slope * np.minimum(x, 1 - x), 0.3)
    with pytest.warns(dc.ReliabilityWarning, match="2 - 1e-9"):
        dc.trajectory(tent, 100)
    orbit = dc.trajectory(tent.with_params(slope=2 - 1e-9), 1e5)
    assert orbit.mean() == pytest.approx(0.5, abs=5 / (12 * 1e5) ** 0.5)
    assert len(np.unique(dc.trajectory(systems.henon(a=0.5), 100).round(9), axis=0)) == 2
    dc.trajectory(dc.Map(lambda x: [x[1], -x[0]], [1, 2]), 100)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("analysis", "label"), [(dc.lyapunov_exponents, "exponents:"), (linear_response, "orbits:")]
)
@pytest.mark.parametrize(
    ("stream", "setting", "shown"),
    [(Terminal, "", True), (Terminal, "0", False), (io.StringIO, "", False)],
)
def test_a_long_run_shows_a_bar_in_a_terminal(monkeypatch, stream, setting, shown, analysis, label):
    monkeypatch.setattr(jobs, "DELAY", -1.0)
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setenv("DIFFCLV_PROGRESS", setting)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    analysis(systems.circle(), 3e6)
    assert (label in sys.stderr.getvalue()) == shown


@pytest.mark.parametrize("analysis", [dc.lyapunov_exponents, linear_response])
def test_ctrl_c_stops_an_endless_run_within_a_few_blocks(monkeypatch, request, analysis):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # off in background jobs
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    run, blocks = Loop.run, iter(range(10**9))

    def interrupted(*args):
        block = next(blocks)
        if block == 100:
            signal.raise_signal(signal.SIGINT)
        assert block < 10_000
        return run(*args)

    monkeypatch.setattr(Loop, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        analysis(systems.circle(), 1e13)
    assert next(blocks) < 10_000  # of some 1e8


def test_a_very_long_run_keeps_its_sample_whole_and_in_few_pieces():
    from diffclv_lite._orbits.sampling import MOST_PIECES, Sampler

    blocks, length = 4096, 1000
    sampler = Sampler(dc.systems.circle()._motion, blocks * length)
    for first in range(0, blocks * length, length):
        sampler.add(first, np.arange(first, first + length, dtype=float)[:, None])
        assert len(sampler.waiting) <= MOST_PIECES
    assert sampler.sample().along.points.ravel().tolist() == list(range(0, blocks * length, length))
