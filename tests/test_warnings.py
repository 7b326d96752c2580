"""Runs that would be wrong with a small error bar give the right value, or say why they cannot."""

import warnings

import numpy as np
import pytest

import diffclv_lite as dc
from diffclv_lite import systems
from exact import TAU


def warns(message):
    return pytest.warns(dc.ReliabilityWarning, match=message)


@pytest.mark.parametrize(
    "function",
    [lambda y, t=0: np.cos(t) - y, lambda y, time=1.0: time - y, lambda y, t=0: 1.0 * (t < 5) - y],
)
def test_time_taken_for_a_parameter(function):
    with warns(r"is a parameter.*def f\(x, t(ime)?\)"):
        system = dc.Flow(function, 0.0, 0.1)
    assert dc.trajectory(system, 1) == pytest.approx(1)  # as it was released
    dc.Flow(lambda y, t=0: -y, 0.0, 0.1)  # unused, so harmless


def henon_heiles(s):
    return [s[2], s[3], -s[0] - 2 * s[0] * s[1], -s[1] - s[0] ** 2 + s[1] ** 2]


def double_pendulum(s):
    a, b, u, v = s
    mass = np.array([[2, np.cos(a - b)], [np.cos(a - b), 1]])
    torque = [-(v**2) * np.sin(a - b) - 2 * np.sin(a), u**2 * np.sin(a - b) - np.sin(b)]
    return [u, v, *np.linalg.solve(mass, torque)]


EIGHTH = [0, -0.25, (1 / 4 - 1 / 16 - 1 / 96) ** 0.5, 0]  # a point of energy 1/8


@pytest.mark.parametrize(
    ("function", "x0", "dt", "steps"),
    [
        (henon_heiles, EIGHTH, 0.2, 2e6),
        (henon_heiles, EIGHTH, 0.1, 2e6),
        (double_pendulum, [2, 2, 0, 0], 0.05, 3e5),
        (lambda x: [x[0] * (1 - x[1]), x[1] * (x[0] - 1)], [4, 1], 0.1, 3e5),
    ],
)
def test_energy_bled_by_the_scheme(function, x0, dt, steps):
    with warns("shrink it.*More steps make that worse. Halve dt") as caught:
        dc.lyapunov_exponents(dc.Flow(function, x0, dt), steps, 1)
    assert len(caught) == 1


def test_the_quoted_leak_is_that_of_the_scheme():
    oscillator = dc.Flow(lambda x: [x[1], -x[0]], [1, 0], 0.2)
    with warns("shrink") as caught:
        orbit = dc.trajectory(oscillator, 5e5, x0=[1, 0], spinup=0)
    quoted = float(str(caught[0].message).split("by ")[1].split("%")[0]) / 100
    assert quoted == pytest.approx(1 - np.linalg.norm(orbit[-1]), rel=1 / 25)  # half steps: 1/32


@pytest.mark.filterwarnings("ignore:A run of", "ignore:The run drifts. the local")  # it sticks
def test_the_remedy_for_a_leak_works():
    system = dc.Flow(henon_heiles, EIGHTH, 0.05)
    found = [dc.lyapunov_exponents(system, 5e5, 1, seed=seed).value[0] for seed in range(16)]
    assert abs(np.mean(found) - 0.044) < 5 * np.std(found) / 4 < 0.03


def fading(x):
    """Chaotic until the count x[1] passes a threshold, and then of period 2."""
    return [(3.55 - 0.35 * np.tanh(x[1] - 100_000)) * x[0] * (1 - x[0]), x[1] + 1]


@pytest.mark.parametrize(
    "analysis",
    [
        lambda system, **options: dc.lyapunov_exponents(system, 3e5, **options).value[-1],
        lambda system, **options: (
            np.log(dc.covariant_vectors(system, 3e5, **options).stretch).mean(axis=0).min()
        ),
    ],
)
def test_a_transient_that_outlasts_the_spinup(analysis):
    system = dc.Map(fading, [0.3, 0])
    with warns("The run drifts.*raise spinup"):
        analysis(system, spinup=1000)
    assert analysis(system, spinup=150_000) == pytest.approx(np.log(0.16) / 2, abs=1e-4)


def test_transient_chaos_in_the_lorenz_flow_is_never_averaged_in_silence(recwarn):
    system, warned = systems.lorenz(rho=23, method="rk4"), 0
    warnings.simplefilter("always")
    rate = np.roots([1, 41 / 3, 88, 20 * 8 / 3 * 22]).real.max()  # of the stable spirals
    for x0 in dc.trajectory(systems.lorenz(rho=25), 12_000)[::1000]:
        recwarn.clear()
        found = dc.lyapunov_exponents(system, 5e5, 1, spinup=10_000, x0=x0)
        warned += len(recwarn) and "drifts" in str(recwarn[0].message)
        assert recwarn or abs(found.value[0] - rate) < 5 * found.stderr[0]
    assert warned >= 4  # most of these transients outlast the spin-up


@pytest.mark.parametrize("mu", [10, 20])
def test_the_great_swings_of_a_relaxation_oscillator_are_no_drift(mu):
    system = dc.Flow(lambda x: [x[1], mu * (1 - x[0] ** 2) * x[1] - x[0]], [1, 0], 0.002)
    for steps in range(100_000, 200_000, 7919):  # to end in every phase; any warning fails
        stretch = dc.covariant_vectors(system, steps).stretch
        assert np.ptp(np.log(stretch[:, 1]).cumsum()) > 20


def test_an_average_that_drifts():
    slow = dc.Map(lambda x: [3.9 * x[0] * (1 - x[0]), x[1] * (1 - 2e-5)], [0.3, 1])
    with warns("The run drifts: the orbits' averages"):
        dc.average(slow, lambda x: x.sum(), 1e6)
    dc.average(slow, lambda x: x.sum(), 1e6, spinup=1e6)


def jerk(switch):
    return lambda s: [s[1], s[2], -0.5 * s[2] - s[1] - s[0] + switch(s[0])]


@pytest.mark.parametrize("analysis", [dc.lyapunov_exponents, dc.covariant_vectors])
@pytest.mark.parametrize(
    "system",
    [
        dc.Flow(jerk(np.sign), [0, 1, 0], 0.01),
        dc.Flow(jerk(lambda x: np.where(x > 0, 1, -1)), [0, 1, 0], 0.001),
        dc.Flow(jerk(lambda x: x / abs(x)), [0.1, 1, 0], 0.01),
        dc.Flow(jerk(lambda x: x / np.sqrt(x * x)), [0.1, 1, 0], 0.01),
        dc.Flow(lambda t, x: [x[1], -x[0] - 0.2 * np.sign(x[1]) + np.cos(t / 2)], [1, 0], 0.01),
        dc.Flow(lambda x: [x[1], -x[0] - 0.2 * x[1] - 0.3 * np.sign(x[1])], [2, 0], 0.01),
        dc.Map(lambda s: s + 0.01 * np.stack(jerk(np.sign)(s)), [0, 1, 0], dt=0.01),
    ],
    ids=["sign", "where", "abs", "sqrt", "dry friction", "stuck", "Euler"],
)
def test_a_flow_that_crosses_a_jump(system, analysis):
    with warns("crosses a jump.*tanh"):
        analysis(system, 1e5, 1, spinup=1000)


def test_the_remedy_for_a_jump_works():
    found = dc.lyapunov_exponents(dc.Flow(jerk(lambda x: np.tanh(x / 0.01)), [0, 1, 0], 0.002), 5e6)
    assert (np.abs(found.value - [0.164, 0, -0.664]) < 5e-4 + 5 * found.stderr).all()


@pytest.mark.parametrize(
    "system",
    [
        dc.Flow(lambda t, x: [x[1], np.sign(np.sin(t)) - x[0] ** 3 - 0.3 * x[1]], [0, 1], 0.01),
        dc.Flow(lambda x: [x[1], 1.5 - 0.1 * x[1] - np.sin(x[0] % TAU)], [0, 1], 0.01),
        dc.Flow(jerk(lambda x: np.clip(20 * x, -1, 1)), [0, 1, 0], 0.005),
        dc.Flow(lambda x: [x[1], (1 - x[0] ** 2) * x[1] - x[0] + (x[0] > 5)], [1, 0], 0.01),
        dc.Map(
            lambda x: [x[0] + x[1] + 9 * np.sin(x[0]), x[1] + 9 * np.sin(x[0])], [1, 1], TAU, dt=2
        ),
    ],
    ids=["jump in time", "harmless remainder", "corners", "jump never reached", "wrapped"],
)
def test_what_is_no_crossing_stays_quiet(system, recwarn):
    dc.lyapunov_exponents(system, 3e5)
    assert not recwarn.list


def test_a_function_that_has_changed():
    r, weights = 3.2, np.array([1.0])
    system = dc.Map(lambda x, s=1.0, w=weights: s * w * r * x * (1 - x), 0.3)
    dc.lyapunov_exponents(system, 1e4)
    for r, weights[0] in (4.0, 1.0), (3.2, 1.2):  # noqa: B007, B020
        with warns("has changed.*stays as it was recorded"):
            found = dc.lyapunov_exponents(system.with_params(s=1), 1e4)
        assert abs(found.value[0] - np.log(0.16) / 2) < 5 * found.stderr[0] < 0.01


def test_chaos_is_recognised_with_a_very_short_time_step():
    assert dc.self_derivative(systems.lorenz(dt=5e-5), 10).density_gradient is not None


def standard(x):
    return [x[0] + x[1] + np.sin(x[0]), x[1] + np.sin(x[0])]


@pytest.mark.parametrize("spinup", [None, 0, 1e6])
@pytest.mark.parametrize("steps", [1e4, 1e5])
@pytest.mark.parametrize(
    "system",
    [
        dc.Map(standard, [np.pi, 0.5], TAU),
        dc.Map(lambda x: [x[0] + x[1], x[1]], [0, 0.3], 1.0),
        dc.Flow(lambda x: [x[1], -np.sin(x[0])], [2, 0], 0.05),
    ],
    ids=["standard map", "shear", "pendulum"],
)
def test_a_regular_orbit_has_zero_within_its_error_bar(system, steps, spinup):
    found = dc.lyapunov_exponents(system, steps, spinup=spinup)
    assert (np.abs(found.value) < 2 * found.stderr).all()
    assert (found.stderr < 30 / (steps * system.dt)).all()


@pytest.mark.parametrize("steps", [1e5, 2e5, 5e5, 1e6, 1.2e6, 2e6])
def test_a_limit_cycle_is_never_called_too_short(steps):
    cycle = dc.Flow(
        lambda x: [-x[1] - x[2], x[0] + 0.2 * x[1], 1.2 + x[2] * (x[0] - 5.7)], [1, 1, 0], 0.01
    )
    found = dc.lyapunov_exponents(cycle, steps)
    assert abs(found.value[0]) < 2 * found.stderr[0] and found.dimension == pytest.approx(
        1, abs=0.01
    )
