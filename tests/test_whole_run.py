"""Faults that show only in part of a run, or in some units: the right value, or a true warning."""

import warnings
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import diffclv_lite as dc
from diffclv_lite import systems

SURE = 4.5  # standard errors

differences = partial(dc.linear_response, method="differences")


def warns(message):
    return pytest.warns(dc.ReliabilityWarning, match=message)


def with_warning(analysis, *arguments, **options):
    """The result, and the text of its warning or else an empty one."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = analysis(*arguments, **options)
    return result, " ".join(str(warning.message) for warning in caught)


def covers(result, truth):
    return np.all(np.abs(result.value - truth) <= SURE * result.stderr)


def first(x):
    return x[0]


def lorenz(x, rho=28.0):
    return [10 * (x[1] - x[0]), x[0] * (rho - x[2]) - x[1], x[0] * x[1] - 8 / 3 * x[2]]


# The time step


def brusselator(x):
    return [1 - 11 * x[0] + x[0] ** 2 * x[1], 10 * x[0] - x[0] ** 2 * x[1]]


def van_der_pol(x):
    return [x[1], 30 * (1 - x[0] ** 2) * x[1] - x[0]]


def pulsed(t, x):
    """It relaxes 200 times as fast for a moment in each 63 units of time."""
    return -(1 + 200 * np.exp(-200 * (1 - np.cos(t / 10)))) * (x - np.sin(t))


@pytest.mark.parametrize(
    ("field", "x0", "too_long", "short"),
    [(brusselator, [1, 1], 0.004, 0.0005), (van_der_pol, [2, 0], 0.02, 0.002)],
)
def test_a_step_too_long_for_brief_spikes_makes_no_silent_chaos(field, x0, too_long, short):
    with warns("is too long"):
        dc.lyapunov_exponents(dc.Flow(field, x0, too_long), 2e6)
    found = dc.lyapunov_exponents(dc.Flow(field, x0, short), 2e6)
    assert abs(found.value[0]) < SURE * found.stderr[0] < 0.01
    if field is brusselator:
        assert covers(found, [0, -20.10])


def test_an_average_sees_the_spikes_too():
    with warns("is too long"):
        dc.average(dc.Flow(brusselator, [1, 1], 0.004), first, 2e6)


def test_a_step_too_long_for_a_rare_pulse_of_forcing():
    with warns("is too long"):
        dc.lyapunov_exponents(dc.Flow(pulsed, 1.0, 0.012), 1e6)


def cells(amplitude):
    def field(t, x):
        return amplitude(t) * np.stack([-np.sin(x[0]) * np.cos(x[1]), np.cos(x[0]) * np.sin(x[1])])

    return field


FADING = cells(lambda t: 10 * np.exp(-t / 2))
GROWING = cells(lambda t: np.exp(t / 5))


def test_finite_time_exponents_are_judged_over_their_own_times():
    with warns("is too long"):
        dc.finite_time_exponents(dc.Flow(FADING, [1, 0.5], 0.2), [1, 0.5], 50)
    fading = dc.finite_time_exponents(dc.Flow(FADING, [1, 0.5], 0.01), [1, 0.5], 1000)
    assert fading[0] == pytest.approx(0.2535, abs=1e-4)
    growing = dc.finite_time_exponents(dc.Flow(GROWING, [1, 0.5], 0.05), [1, 0.5], 100)
    assert growing[0] == pytest.approx(0.374135, abs=1e-6)


def test_an_escaping_point_does_not_hide_a_long_step():
    system = dc.Flow(lambda x: x**3 - 10 * x, 1.0, 0.2)
    found, message = with_warning(dc.finite_time_exponents, system, [[100.0], [1.0]], 20)
    assert np.isnan(found[:, 0]).tolist() == [True, False]
    assert "1 of 2 orbits" in message
    assert "is too long" in message


def gyres(t, x):
    a = np.sin(np.pi * t / 5) / 4
    f = a * x[0] ** 2 + (1 - 2 * a) * x[0]
    slope = 2 * a * x[0] + 1 - 2 * a
    along = -np.sin(np.pi * f) * np.cos(np.pi * x[1])
    across = np.cos(np.pi * f) * np.sin(np.pi * x[1]) * slope
    return [0.3 * along, 0.3 * across - 0.1 * x[1]]  # the damping tells backward from forward


def test_backward_finite_time_exponents_match_another_solver():
    def earlier(x):
        return solve_ivp(gyres, [7, 3], x, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]

    points = np.random.default_rng(0).uniform(0.1, 0.9, (9, 2))
    found = dc.finite_time_exponents(dc.Flow(gyres, points[0], 0.02), points, -200, t=7)
    h = 1e-5
    for x, rates in zip(points, found):
        jacobian = [(earlier(x + e) - earlier(x - e)) / (2 * h) for e in h * np.eye(2)]
        assert_allclose(rates, np.log(np.linalg.svd(jacobian, compute_uv=False)) / 4, atol=1e-6)


def test_a_backward_step_is_judged_too_and_a_map_has_none():
    with warns("dt=0.2 is too long"):
        dc.finite_time_exponents(dc.Flow(FADING, [1, 0.5], 0.2), [1, 0.5], -50, t=10)
    with pytest.raises(ValueError, match="positive for a Map"):
        dc.finite_time_exponents(systems.henon(), [0, 0], -5)


# The nudge


def test_the_earth_keeps_its_speed_in_si_units():
    radius = 1.495978707e11
    GM = 1.32712440018e20
    speed = np.sqrt(GM / radius)

    def gravity(state):
        return [state[3:], -GM * state[:3] / np.linalg.norm(state[:3]) ** 3]

    earth = dc.Flow(gravity, [radius, 0, 0, 0, speed, 0], 3600.0)
    found = dc.average(earth, lambda state: np.linalg.norm(state[3:]), 1e6)
    assert found.value == pytest.approx(speed, rel=1e-6)


@pytest.mark.parametrize("x0", [[1, 0], [0, 6e23], [1e-12, 2e-12]])
def test_a_reaction_keeps_its_mass(x0):
    reaction = dc.Flow(lambda c: [c[1] - 2 * c[0], 2 * c[0] - c[1]], x0, 0.01)
    found = dc.average(reaction, lambda c: c[1] / sum(x0), 1e5)
    assert found.value == pytest.approx(2 / 3, rel=1e-11)


@pytest.mark.parametrize(
    ("system", "truth"),
    [
        (dc.Flow(lorenz, [0, 0, 0], 0.01), 23.55),
        (dc.Flow(lorenz, [0, 0, 20], 0.01), 23.55),
        (dc.Map(lambda x: 4 * x * (1 - x), 0.75), 0.5),
        (dc.Map(lambda x: 4 * x * (1 - x), 0.5), 0.5),
    ],
    ids=["the origin", "an axis of symmetry", "a fixed point", "on the way to one"],
)
def test_the_nudge_still_leaves_a_special_point(system, truth):
    assert covers(dc.average(system, lambda x: x[-1], 1e6), truth)


# The function and its record


def test_noise_that_a_parameter_switches_on_is_named():
    rng = np.random.default_rng(0)

    def ricker(x, sigma=0.0):
        return x * np.exp(2.2 * (1 - x) + sigma * rng.standard_normal())

    quiet = dc.Map(ricker, 0.5)
    assert dc.average(quiet, first, 1e5).value == pytest.approx(1, abs=1e-3)
    with warns("Noise is not supported"):
        dc.average(quiet.with_params(sigma=0.3), first, 1e5)
    with warns("Noise is not supported"):
        differences(quiet, first, "sigma", 1e5)


def test_noise_that_begins_late_is_named():
    rng = np.random.default_rng(0)
    system = dc.Map(lambda t, x: x / 2 + np.where(t > 5000, rng.standard_normal(), 1.0), 1.0)
    dc.trajectory(system, 1000)
    with warns("Noise is not supported"):
        dc.trajectory(system, 10_000)


class Chua:
    outer_slope = -5 / 7

    def field(self, x):
        inner = np.clip(x[0], -1, 1)
        diode = -8 / 7 * inner + self.outer_slope * (x[0] - inner)
        return [15.6 * (x[1] - x[0] - diode), x[0] - x[1] + x[2], -28 * x[1]]


def test_a_change_that_acts_only_far_from_x0_is_seen():
    circuit = Chua()
    system = dc.Flow(circuit.field, [0.01, 0.01, 0.01], 0.01)
    circuit.outer_slope = -0.7
    with warns("has changed"):
        dc.lyapunov_exponents(system, 1e5, 1)
    with warns("has changed"):
        dc.average(system, first, 1e5)


# The step of a difference


def climate(T, Q=0.0):
    return (1.7e17 + Q - 6e14 * T) / 5e23


@pytest.mark.parametrize(
    ("system", "truth"),
    [
        (dc.Flow(climate, 280.0, 3e7), 1 / 6e14),
        (dc.Flow(partial(climate, Q=1e-3), 280.0, 3e7), 1 / 6e14),
        (dc.Flow(lambda n, Q=0.0: Q + 1e30 - n, 1e30, 0.1), 1),
        (dc.Flow(lambda c, Q=0.0: 1e-9 * np.tanh(Q / 1e-9) + 1e-9 - c, 1e-9, 0.1), 1),
        (dc.Flow(lambda c, Q=1e6: np.tanh(Q - 1e6) + 1 - c, 1.0, 0.1), 1),
    ],
    ids=["watts", "a negligible default", "molecules", "nanomoles", "a distant origin"],
)
def test_differences_find_the_scale_of_a_parameter(system, truth):
    found = differences(system, first, "Q", 1e6)
    assert covers(found, truth)
    assert found.stderr < 1e-3 * truth


def test_a_given_step_that_is_lost_in_rounding_warns():
    with warns("lost in rounding"):
        differences(dc.Flow(climate, 280.0, 3e7), first, "Q", 1e5, delta=1)


@pytest.mark.parametrize("seed", range(12))
def test_a_rough_average_never_passes(seed):
    with warns("does not settle"):
        differences(systems.henon(), first, "a", 1e6, seed=seed)


def test_a_trial_value_that_leads_to_another_basin_is_named():
    def duffing(t, x, g=0.2):
        return [x[1], x[0] - x[0] ** 3 - x[1] / 4 + g * np.cos(t)]

    with warns("another attractor"):
        found = differences(dc.Flow(duffing, [0, 1], 0.05), first, "g", 1e6)
    assert abs(found.value) == pytest.approx(0.449, abs=0.01)


# Ensembles


def two_lobes(gap):
    """A symmetric map, whose orbits switch lobes about once in 1 / √gap steps."""
    crisis = 1.5 * np.sqrt(3)
    return dc.Map(lambda x, a=crisis + gap: a * x * (1 - x**2), 0.3)


def standard_map(x):
    return [x[0] + x[1] + np.sin(x[0]), x[1] + np.sin(x[0])]


@pytest.mark.parametrize(
    ("system", "observable", "seeds"),
    [
        (dc.Map(standard_map, [0.01, 0.01], 2 * np.pi), lambda x: np.sin(x[1]), 4),
        (two_lobes(1e-9), first, 12),
    ],
    ids=["sticky", "two lobes"],
)
def test_the_luck_of_a_parent_orbit_is_covered_or_named(system, observable, seeds):
    for seed in range(seeds):
        found, message = with_warning(dc.average, system, observable, 1e6, seed=seed)
        assert covers(found, 0) or "not forgotten" in message


def test_frequent_switches_and_a_slow_cycle_stay_quiet():
    assert covers(dc.average(two_lobes(1e-5), first, 1e6), 0)
    season = dc.Map(lambda t, x: x / 2 + np.sin(t / 5000), 0.0)
    assert covers(dc.average(season, first, 2e5), 0)


# Slow variables


def henon_and_slow(x, rate=1e-6):
    return [x[1] + 1 - 1.4 * x[0] ** 2, 0.3 * x[0], x[2] + rate * (1 + x[0] - x[2])]


@pytest.mark.parametrize("rate", [1e-5, 1e-6, 1e-12])
def test_a_slow_variable_warns_only_if_the_average_depends_on_it(rate):
    system = dc.Map(henon_and_slow, [0.1, 0.1, 1]).with_params(rate=rate)
    with warns("slow variable.*Coordinate 2"):
        dc.average(system, lambda x: x[0] + x[2], 1e6)
    assert covers(dc.average(system, first, 1e6), 0.257)


def test_of_two_slow_variables_the_one_that_has_moved_more_is_named():
    def two_slow(x):
        return [*henon_and_slow(x, rate=2e-7), x[3] + 2e-6 * (2 + x[0] - x[3])]

    with warns("slow variable.*Coordinate 3"):
        dc.average(dc.Map(two_slow, [0.1, 0.1, 1, 1]), lambda x: x[0] + x[3], 1e6)


def test_the_remedy_for_a_slow_variable_works():
    system = dc.Map(henon_and_slow, [0.1, 0.1, 1]).with_params(rate=1e-5)
    assert covers(dc.average(system, lambda x: x[0] + x[2], 1e6, spinup=1e6), 1.514)


def ocean(x, rho=28.0, rate=1e-6, coupling=0.1):
    """Lorenz's height warms an ocean, which changes rho. It settles at 23.55."""
    return [*lorenz(x, rho + coupling * (x[3] - 23.55)), rate * (x[2] - x[3])]


@pytest.mark.parametrize("rate", [1e-4, 1e-8])
def test_exponents_warn_only_of_a_slow_variable_that_acts_on_the_rest(rate):
    cold = dc.Flow(ocean, [1, 2, 20, 10], 0.01).with_params(rate=rate)
    with warns("slow variable.*Coordinate 3"):
        dc.lyapunov_exponents(cold, 2e5, 1)
    assert covers(dc.lyapunov_exponents(cold.with_params(coupling=0), 2e5, 1), 0.9056)
    assert covers(dc.lyapunov_exponents(cold, 2e5, 1, x0=[1, 2, 20, 23.55]), 0.9056)


@pytest.mark.parametrize("start", [10, 23.55], ids=["unsettled", "settled until rho changes"])
def test_differences_blame_the_slow_variable(start):
    system = dc.Flow(ocean, [1, 2, 20, start], 0.01).with_params(rate=1e-4)
    with warns("slow variable"):
        differences(system, lambda x: x[3], "rho", 3e6)


@pytest.mark.parametrize(
    "field",
    [lambda x: [1, np.cos(x[0]) - x[1]], lambda x: [2 - np.sin(x[0]), np.cos(x[0]) - x[1]]],
    ids=["a clock", "a rotor"],
)
def test_an_angle_that_grows_for_ever_is_no_slow_variable(field):
    system = dc.Flow(field, [0, 0], 0.05)
    assert covers(dc.average(system, lambda x: x[1], 1e6), 0)
    assert covers(dc.lyapunov_exponents(system, 1e5), [0, -1])


# Ordinary input


def test_only_a_flow_that_reads_the_time_is_forced():
    forced = dc.Flow(lambda t, x, rho=28.0: lorenz(x, rho + np.sin(t)), [1, 2, 20], 0.01)
    with pytest.raises(ValueError, match="no forced flow"):
        dc.linear_response(forced, first, "rho", 1e4)
    unforced = dc.Flow(lambda t, x, rho=28.0: lorenz(x, rho), [1, 2, 20], 0.01)
    assert covers(dc.linear_response(unforced, lambda x: x[2], "rho", 1e5), 1.003)


def test_steps_may_miss_a_whole_number_by_rounding_alone():
    assert len(dc.trajectory(systems.henon(), 0.3 / 0.1)) == 3
    with pytest.raises(ValueError, match="whole number"):
        dc.trajectory(systems.henon(), 3.001)


def test_the_advice_on_scipys_args_works():
    def decay(t, y, rate, level):
        return rate * (level - y)

    with pytest.raises(TypeError, match=r"functools.partial\(decay, rate=..., level=...\)"):
        dc.Flow(decay, 0.0, 0.1)
    system = dc.Flow(partial(decay, rate=2.0, level=3.0), 0.0, 0.1)
    assert differences(system, first, "level", 1e4).value == pytest.approx(1)


def test_the_first_step_of_differences_takes_its_scale_from_the_x0_of_the_call():
    system = dc.Map(lambda x, push=0.0: x / 2 + 150 + 100 * np.sin(1e6 * push), 0.0)
    assert differences(system, first, "push", 1e5, x0=300).value == pytest.approx(2e8, rel=1e-6)


def test_space_split_measures_the_attractor_after_the_users_spin_up():
    def falling(x, s=0.4):
        return [3 * x[0] + s * np.sin(2 * np.pi * x[0]) / (2 * np.pi), 0.8 * x[1]]

    def response(height):
        system = dc.Map(falling, [0.1, height], period=[1, None])
        return dc.linear_response(system, lambda x: np.cos(2 * np.pi * x[0]), "s", 1e5, spinup=2000)

    from_afar, from_nearby = response(1e90), response(1.0)
    assert abs(from_afar.value - from_nearby.value) < SURE * np.sqrt(2) * from_nearby.stderr
