"""Long-time averages, and the response by their differences."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import diffclv_lite as dc
import exact
from diffclv_lite import systems
from exact import wave

LORENZ = systems.lorenz(method="rk4")
LOGISTIC = dc.Map(lambda x, r=3.9: r * x * (1 - x), 0.3)
DRIVEN = dc.Flow(lambda t, x, w=2.0: np.cos(w * t) - x, 0.0, 0.05)


def first(x):
    return x[0]


def square(x):
    return x[0] ** 2


def height(x):
    return x[2]


def differences(*arguments, **options):
    return dc.linear_response(*arguments, method="differences", **options)


@pytest.mark.parametrize(
    ("system", "observable", "truth", "precision"),
    [
        (systems.warped_cat(), wave, -0.3, 1e-3),
        (systems.circle(), wave, 0.0172184, 1.5e-3),
        (LORENZ, lambda x: x[0] ** 2 - 8 / 3 * x[2], 0, 0.02),  # since z stays bounded
        (DRIVEN, square, 0.1, 1e-4),
        (DRIVEN, lambda t, x: x[0] * np.sin(2 * t), 0.2, 1e-4),
        (LOGISTIC.with_params(r=3.2), first, 4.2 / 6.4, 1e-13),
        (LOGISTIC.with_params(r=4), first, 0.5, 1e-3),
        (systems.warped_cat(), lambda x: x[0] < 0.5, 0.5, 1e-3),
    ],
)
def test_exact_averages(system, observable, truth, precision):
    found = dc.average(system, observable, 1e6)
    assert abs(found.value - truth) < 5 * found.stderr < 5 * precision


@pytest.mark.parametrize(
    ("estimate", "truth"),
    [
        (lambda seed: dc.average(DRIVEN, square, 1e4, seed=seed), 0.1),
        (lambda seed: dc.average(systems.circle(), wave, 1e4, seed=seed), 0.0172184),
        (lambda seed: differences(LORENZ, height, "rho", 1e7, seed=seed), 1.00272),
    ],
)
def test_two_standard_errors_cover_the_truth(estimate, truth):
    errors = np.array([(run.value - truth) / run.stderr for run in map(estimate, range(100))])
    assert np.mean(np.abs(errors) < 2) > 0.85  # 0.95, less four and a half binomial deviations
    assert errors.std() > 0.5  # nor are the bars much too wide


@pytest.mark.parametrize(
    ("system", "observable", "steps", "truth", "known", "precision"),
    [
        (systems.warped_cat(), wave, 1e7, -1, 0, 0.03),
        (LORENZ, height, 3e8, 0.1474, 3e-4, 0.004),
        (dc.Flow(exact.lorenz96, np.sin(np.arange(40)), 0.05), np.mean, 1e7, 0.136, 1e-3, 0.005),
        (DRIVEN, square, 1e7, -0.08, 0, 0.001),
        (LOGISTIC.with_params(r=3.2), first, 1e6, -1 / (2 * 3.2**2), 0, 1e-7),
        (dc.Map(lambda x, s=4.0: x / 2 + float(s) ** 0.5, 0.0), first, 1e4, 0.5, 0, 1e-7),
    ],
    ids=["cat", "Lorenz", "Lorenz-96", "forced", "cycle", "frozen"],
)
def test_differences(system, observable, steps, truth, known, precision):
    found = differences(system, observable, next(iter(system.params)), steps)
    assert abs(found.value - truth) < 5 * np.hypot(found.stderr, known)
    assert found.stderr < precision and "delta=" in repr(found) and found.terms is None


def test_differences_start_from_x0_where_the_start_is_remembered():
    epidemic = dc.Flow(lambda x, b=1.2: [-b * x[0] * x[1], (b * x[0] - 1) * x[1]], [1, 0], 0.05)
    spared = 0.5
    for _ in range(200):  # the final size equation
        spared = 0.99 * np.exp(-1.2 * (1 - spared))
    found = differences(epidemic, first, "b", 1e5, x0=[0.99, 0.01])
    assert found.value == pytest.approx(spared * (spared - 1) / (1 - 1.2 * spared), rel=1e-5)


@pytest.mark.parametrize("steps", [1e5, 1e6, 3e6])
def test_a_period_far_longer_than_the_spinup(steps):
    year = dc.Flow(lambda t, x: np.cos(2 * np.pi * t / 365) - x, 0.0, 0.1)
    runs = [dc.average(year, first, steps, seed=seed) for seed in range(25)]
    assert abs(np.mean([run.value / run.stderr for run in runs])) < 1  # five errors of that mean


def test_an_observable_has_no_time_unless_the_system_has():
    with pytest.raises(TypeError, match="may take the time only"):
        dc.average(LORENZ, lambda x, t: t, 100)


def test_lorenz_beyond_space_split():
    found = differences(LORENZ.with_params(rho=40), height, "rho", 1e7)
    assert abs(found.value - 0.983) < 5 * found.stderr + 1e-3 < 0.02


@pytest.mark.parametrize("power", [1.75, 2, 3, 5])
def test_the_error_bar_covers_the_bias_of_a_step_that_is_given(power):
    system = dc.Map(lambda x, s=0.0: x / 2 + s + s * abs(s) ** (power - 1), 0.0)
    found = differences(system, first, "s", 1e4, delta=0.5)
    assert found.delta == 0.5 and abs(found.value - 2) < 2 * found.stderr < 2


@pytest.mark.parametrize("r", [3.7, 3.8, 3.85, 3.9])
def test_the_logistic_maps_windows_warn(r):
    with pytest.warns(dc.ReliabilityWarning, match="does not settle"):
        differences(LOGISTIC.with_params(r=r), first, "r", 1e7)


def test_a_corner_in_the_average_warns():
    with pytest.warns(dc.ReliabilityWarning, match="does not settle"):
        differences(dc.Map(lambda x, s=0.0: x / 2 + abs(s), 0.0), first, "s", 1e4)


def test_henon_has_a_trend_over_a_range_if_no_derivative():
    def mean(a):
        return dc.trajectory(systems.henon(a=a), 1e6)[:, 0].mean()

    with pytest.warns(dc.ReliabilityWarning, match="does not settle"):
        found = differences(systems.henon(a=1.35), first, "a", 1e8, delta=0.04)
    assert abs(found.value - (mean(1.39) - mean(1.31)) / 0.08) < 5 * found.stderr


def test_an_escape_is_reported_and_never_averaged_in():
    with pytest.raises(dc.DivergenceError, match="orbit left for infinity"):
        dc.average(dc.Map(lambda x: 1.01 * x, 1.0), first, 1e7)
    with pytest.raises(dc.DivergenceError, match="when a changed by 0.05. Try a smaller delta"):
        differences(systems.henon(), first, "a", 1e6, delta=0.1)
    with pytest.raises(dc.DivergenceError, match="the very edge"):
        differences(LOGISTIC.with_params(r=4), first, "r", 1e6)
    with pytest.raises(ValueError, match="observable is infinite or undefined"):
        dc.average(systems.circle(), lambda x: np.log(x - 0.001), 1e5)


def test_a_step_at_which_only_the_long_run_escapes_is_given_up():
    def leaky(x, s=1.0):  # beyond s = 1.2, the second coordinate escapes after 230,000 steps
        return [exact.circle(x[0], s / 4), x[1] * np.where(s > 1.2, 1.001, 0.5)]

    system = dc.Map(leaky, [0.1, 1], [1, None])
    assert differences(system, wave, "s", 4e7).delta < 0.2


def test_collapse_and_a_long_step_warn():
    with pytest.warns(dc.ReliabilityWarning, match="collapsed"):
        dc.average(systems.circle(s=0), wave, 1e4)
    with pytest.warns(dc.ReliabilityWarning, match="too long"):
        dc.average(systems.lorenz(dt=0.1, method="rk4"), height, 1e5)


def test_results_do_not_depend_on_the_executor():
    def results(pool):
        mean = dc.average(LORENZ, lambda x: x[2], 1e8, pool)
        slope = differences(LORENZ, lambda x: x[2], "rho", 1e7, executor=pool)
        split = dc.linear_response(LORENZ, lambda x: x[2], "rho", 1e4, executor=pool)
        return [(found.value, found.stderr) for found in (mean, slope, split)]

    usual, spawn = results(None), multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(1) as thread, ProcessPoolExecutor(1, spawn) as process:
        assert results(thread) == usual
        assert results(process) == usual


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "finite"}, "Give method="),
        ({"method": "differences", "lags": 3}, 'lags.*or give method="space-split"'),
        ({"delta": 0.1}, 'delta.*or give method="differences"'),
        ({"method": "differences", "delta": -1}, "delta must be positive"),
        ({"parameter": "c", "method": "differences", "delta": [1, 2, 3]}, "parameter's shape"),
    ],
)
def test_bad_arguments(options, message):
    system = dc.Map(lambda x, s=0.5, c=(1, 2): s * x, 1.0)
    with pytest.raises(ValueError, match=message):
        dc.linear_response(
            **{"system": system, "observable": first, "parameter": "s", "steps": 99} | options
        )
