"""Exponents and covariant vectors, against tables and closed forms."""

import dataclasses
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import diffclv_lite as dc
import exact
from diffclv_lite import systems

LOG2 = np.log(2)


def logistic(x, r=4.0):
    return r * x * (1 - x)


# The tolerance is half a unit in the last digit of the reference, plus five standard errors.
@pytest.mark.parametrize(
    ("system", "expected", "digit"),
    [
        (systems.cat(), np.log((3 + 5**0.5) / 2) * np.array([1, -1]), 1e-13),
        (systems.solenoid(), [LOG2, -2 * LOG2, -2 * LOG2], 0),
        (systems.warped_torus(), np.log(np.linalg.eigvalsh(exact.TORUS))[::-1], 0),
        (systems.henon(), [0.4192, -1.6232], 1e-4),
        (systems.lorenz(method="rk4"), [0.9056, 0, -14.5723], 1e-4),
        (systems.lorenz(), [0.907, 0, -14.50], np.array([1e-3, 1e-3, 1e-2])),
        (systems.perturbed_cat(), [0.794, -0.794], 1e-3),
        (dc.Map(logistic, 0.3), [LOG2], 0),
        (dc.Map(logistic, 0.3).with_params(r=3.2), [np.log(0.16) / 2], 0),
    ],
    ids=repr,
)
def test_exponents(system, expected, digit):
    result = dc.lyapunov_exponents(system, 2e6)
    assert (np.abs(result.value - expected) <= digit / 2 + 5 * result.stderr).all()
    assert (result.stderr < 2e-3).all()
    assert np.array_equal(result.history[-1], result.value)
    assert result.times[-1] == 2e6 * system.dt


@pytest.mark.parametrize(
    ("name", "total", "digit"),
    [("s0", 0.254, 1e-3), ("s1", -3e-5, 1e-5), ("s2", -3e-5, 1e-5), ("s3", -0.0375, 1e-4)],
)
def test_dissipative_cat_changes_area_at_the_known_rate(name, total, digit):
    system = systems.dissipative_cat(**{name: 1})
    sums = [dc.lyapunov_exponents(system, 1e5, seed=seed).value.sum() for seed in range(20)]
    assert np.mean(sums) == pytest.approx(total, abs=digit / 2 + 5 * np.std(sums) / 20**0.5)


def test_the_frame_is_warmed_up():
    exact_value = np.log((3 + 5**0.5) / 2)
    assert dc.lyapunov_exponents(systems.cat(), 10).value[0] == pytest.approx(exact_value, 1e-14)
    with pytest.warns(dc.ReliabilityWarning, match="too short"):
        assert dc.lyapunov_exponents(systems.cat(), 10, spinup=0).value[0] < exact_value - 1e-6


def test_fewer_exponents_are_the_largest():
    options = {"x0": [1, 2, 20], "spinup": 5000}
    everything = dc.lyapunov_exponents(systems.lorenz(), 1e5, **options).value
    for count in 1, 2:
        some = dc.lyapunov_exponents(systems.lorenz(), 1e5, count, **options)
        assert_allclose(some.value, everything[:count], atol=1e-12)


def test_history_is_the_running_mean():
    system, options = systems.circle(), {"x0": 0.1, "spinup": 0}
    result = dc.lyapunov_exponents(system, 200_001, **options)
    x = dc.trajectory(system, 200_001, **options)[:, 0]
    running = np.cumsum(np.log(2 + 0.4 * np.cos(2 * np.pi * x))) / np.arange(1, 200_002)
    assert_allclose(result.history[:, 0], running[result.times.astype(int) - 1], rtol=1e-11)


def test_a_flow_that_decays_to_a_fixed_point_for_a_very_long_time():
    system = systems.lorenz(rho=0.5, method="rk4")  # the state underflows on the way
    rates = np.sort(np.linalg.eigvals([[-10, 10, 0], [0.5, -1, 0], [0, 0, -8 / 3]]))[::-1]
    assert_allclose(dc.lyapunov_exponents(system, 3e6).value, rates, rtol=1e-5)  # dt⁴


def test_a_spiral_has_two_equal_exponents():
    system = dc.Flow(lambda x: [x[1], -4 * x[0] - 0.2 * x[1]], [1, 0], 0.01)
    result = dc.lyapunov_exponents(system, 1e6)
    assert (np.abs(result.value + 0.1) < 4 * result.stderr + 1e-8).all()


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (systems.solenoid(s1=np.inf), [LOG2, -np.inf, -np.inf]),
        (systems.henon(a=1.0, b=0.0), [-np.inf, -np.inf]),  # the cycle through 0 and 1
        (dc.Map(logistic, 0.3).with_params(r=2), [-np.inf]),
        (dc.Map(lambda x: [logistic(x[0]), 0.5], [0.3, 0.3]), [LOG2, -np.inf]),
    ],
    ids=repr,
)
def test_a_singular_jacobian_gives_minus_infinity(system, expected):
    result = dc.lyapunov_exponents(system, 1e5)
    assert_allclose(result.value, expected, atol=1e-3)
    assert np.isfinite(result.stderr).all() and not np.isnan(result.history).any()


def test_one_singular_point_is_reported():
    with pytest.warns(dc.ReliabilityWarning, match="-inf only because"):
        dc.lyapunov_exponents(dc.Map(logistic, 0.3).with_params(r=3.9), 1e4, x0=0.5, spinup=0)


def test_badly_scaled_coordinates_get_better_units():
    system = dc.Map(lambda x: [1e16 * x[1] + 1 - 1.4 * x[0] ** 2, 0.3e-16 * x[0]], [0.1, 1e-17])
    found = dc.lyapunov_exponents(system, 1e5)
    assert (np.abs(found.value - [0.4192, -1.6232]) < 5 * found.stderr).all()
    x, V, z = vars(dc.covariant_vectors(system, 100)).values()
    assert_allclose(np.linalg.norm(V, axis=1), 1, rtol=1e-14)  # in the user's own units
    in_henons = np.array([[1], [1e16]])
    pushed = in_henons * (system.jacobian(x[:-1]) @ V[:-1]) / z[:-1, None]
    sizes = np.linalg.norm(pushed, axis=1, keepdims=True)
    assert_allclose(pushed / sizes, in_henons * V[1:] / sizes, atol=1e-11)


def test_tiny_exponents_print_their_digits():
    slow = dc.Flow(lambda x: -1e-9 * x, 1.0, dt=1e6)
    assert "-1e-09" in repr(dc.lyapunov_exponents(slow, 1000))


def test_very_different_exponents_keep_their_digits():
    rotation = np.array([[0.6, -0.8], [0.8, 0.6]])
    matrix = rotation @ np.diag([0.5, 1e-9]) @ rotation.T
    result = dc.covariant_vectors(dc.Map(lambda x: matrix @ x, [1, 1]), 10)
    assert_allclose(result.stretch, [[0.5, 1e-9]] * 10, rtol=1e-6)  # 1e-16 / 1e-9
    assert_allclose(result.angles(0, 1), np.pi / 2, atol=1e-14)


@pytest.mark.parametrize(
    ("system", "steps", "truth"),
    [
        (systems.henon(), 20_000, 0.41922),
        (systems.lorenz(method="rk4"), 10_000, 0.9056),
        (systems.lorenz(method="rk4"), 50_000, 0.9056),
        (systems.perturbed_cat(), 2_000, None),
    ],
    ids=repr,
)
def test_two_standard_errors_cover_the_truth(system, steps, truth):
    truth = truth or dc.lyapunov_exponents(system, 2e7).value[0]
    runs = [dc.lyapunov_exponents(system, steps, 1, seed=seed) for seed in range(400)]
    errors = np.array([(run.value[0] - truth) / run.stderr[0] for run in runs])
    assert np.mean(np.abs(errors) < 2) > 0.90  # 0.946, less four binomial deviations
    assert errors.std() > 0.7  # nor are the bars much too wide


@pytest.mark.parametrize(
    ("system", "steps"), [(systems.henon(), 50), (systems.lorenz(dt=1e-4), 5_000)], ids=repr
)
def test_a_run_too_short_for_error_bars_warns(system, steps):
    with pytest.warns(dc.ReliabilityWarning, match="too short") as caught:
        dc.lyapunov_exponents(system, steps)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("steps", [1, 50_000])
def test_every_row_of_every_vector_is_exact(steps):
    result = dc.covariant_vectors(systems.warped_torus(), steps)
    for i in range(3):
        V = exact.warped_torus(result.points, i)[0]
        sign = np.sign(V[0] @ result.vectors[0, :, i])
        assert_allclose(result.vectors[:, :, i], sign * V, atol=1e-12)


@pytest.mark.parametrize("system", [systems.lorenz(), systems.lorenz(dt=0.001)], ids=repr)
def test_the_ends_have_converged_when_the_gaps_are_small(system):
    short = dc.covariant_vectors(system, 100, x0=[1, 2, 20])
    orbit = dc.trajectory(system, 3000 / system.dt, x0=[1, 2, 20], spinup=0)
    row = np.flatnonzero((orbit == short.points[0]).all(axis=1))[0]
    around = orbit[row - int(100 / system.dt) : row + int(100 / system.dt)]
    frames = dc.recursions.qr_iteration(system.jacobian(around), np.eye(3))
    reference = dc.recursions.ginelli(*frames)[0][len(around) // 2 :][:100]
    assert_allclose(np.abs(short.vectors), np.abs(reference), atol=1e-11)


def test_many_dimensions():
    system = dc.Flow(exact.lorenz96, np.arange(10.0), 0.05)
    result = dc.covariant_vectors(system, 3000, 5)
    pushed = system.jacobian(result.points[:-1]) @ result.vectors[:-1]
    assert_allclose(pushed, result.stretch[:-1, None] * result.vectors[1:], atol=1e-12)
    total = dc.lyapunov_exponents(system, 1e5).value.sum()
    assert total == pytest.approx(-10, rel=5e-3)  # the divergence, up to the scheme's error


def test_angles():
    matrix = np.array([[0.5, 0.25], [0, 0.25]])  # eigenvectors (1, 0) and (-1, 1)
    result = dc.covariant_vectors(dc.Map(lambda x: matrix @ x, [1, 1]), 5)
    assert_allclose(result.angles(0, -1), np.pi / 4)
    assert (result.angles(1, 1) == 0).all()
    with pytest.raises(ValueError, match="j must be a whole number from -2 to 1"):
        result.angles(0, 2)


def test_close_exponents_warn_only_if_their_vectors_are_asked_for():
    dc.covariant_vectors(systems.solenoid(), 100, 1)
    for count in 2, 3:
        with pytest.warns(dc.ReliabilityWarning, match="too close to be told apart"):
            dc.covariant_vectors(systems.solenoid(), 100, count)


def test_every_close_pair_is_named():
    system = dc.Map(lambda x: x * [0.5, 0.5, 0.2, 0.2], np.ones(4))
    with pytest.warns(dc.ReliabilityWarning, match="exponent 0 .* exponent 1 .* as are 2 and 3"):
        dc.covariant_vectors(system, 10)


def test_equal_exponents_that_fluctuate_are_not_mistaken_for_a_gap():
    twins = dc.Map(lambda x: logistic(x, 3.9), [0.2, 0.3])
    for seed in range(5):
        with pytest.warns(dc.ReliabilityWarning, match="repeated exponent"):
            dc.covariant_vectors(twins, 100, seed=seed)


def test_a_vector_sent_to_zero_is_refused():
    with pytest.raises(ValueError, match="singular.*Ask for the first 1 only"):
        dc.covariant_vectors(systems.solenoid(s1=np.inf), 100)
    assert dc.covariant_vectors(systems.solenoid(s1=np.inf), 100, 1).stretch.min() > 0


def test_results_are_frozen_and_short():
    with warnings.catch_warnings(action="ignore"):
        results = [dc.lyapunov_exponents(dc.Map(lambda x: x / 2, np.ones(30)), 1000)]
    results += [f(systems.henon(), 1000) for f in (dc.covariant_vectors, dc.self_derivative)]
    for result in results:
        assert len(repr(result)) < 120
        with pytest.raises(dataclasses.FrozenInstanceError):
            result.value = 0


def test_the_dimension_never_exceeds_the_number_of_coordinates():
    # The middle exponent counts as zero, but with it the sum of all three is positive.
    system = dc.Map(lambda x: [2 * x[0] + x[1], x[0] + x[1], x[2] / 2], [0.1, 0.2, 0.3], 1.0)
    found = dataclasses.replace(
        dc.lyapunov_exponents(system, 1000),
        value=np.array([0.5, 0.01, -0.505]),
        stderr=np.full(3, 0.01),
    )
    assert found.dimension == 3
