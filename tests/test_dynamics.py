"""Maps, flows and the example systems."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import diffclv_lite as dc
from diffclv_lite._compiler import machine
from exact import lorenz96, matvec

HENON = dc.systems.henon()


@pytest.mark.parametrize("name", dc.systems.__all__)
def test_derivatives_of_the_examples_match_differences(name):
    system = getattr(dc.systems, name)()
    if name == "dissipative_cat":
        system = system.with_params(s0=0.1, s1=0.2, s2=0.3, s3=0.4)
    x = dc.trajectory(system, 20)
    u, v = np.random.default_rng(0).uniform(-1, 1, (2, *x.shape))
    h = 1e-6
    change = system.step(x + h * u) - system.step(x - h * u)
    change -= change.round()  # across the edge of a torus
    assert_allclose(matvec(system.jacobian(x), u), change / (2 * h), atol=1e-7)
    change = system.jacobian(x + h * v) - system.jacobian(x - h * v)
    assert_allclose(system.second_derivative(x, u, v), matvec(change, u) / (2 * h), atol=1e-5)


@pytest.mark.parametrize(("method", "order"), [("rk2", 2), ("rk4", 4)])
def test_order_of_the_schemes(method, order):
    def error(steps):  # x' = -x² has the solution 1 / (1 + t)
        flow = dc.Flow(lambda x: -(x**2), 1.0, 1 / steps, method)
        return dc.trajectory(flow, steps + 1, x0=1.0, spinup=0)[-1, 0] - 0.5

    assert np.log2(error(40) / error(80)) == pytest.approx(order, abs=0.05)


def test_rk2_is_the_midpoint_rule():
    assert dc.Flow(lambda x: x**2, 1.0, 0.5, "rk2").step(1.0) == 1 + 0.5 * 1.25**2


def test_a_large_flow_has_the_derivative_of_its_step():
    def step(x, dt=0.05):
        k1 = lorenz96(x)
        k2 = lorenz96(x + dt / 2 * k1)
        k3 = lorenz96(x + dt / 2 * k2)
        return x + dt / 6 * (k1 + 2 * k2 + 2 * k3 + lorenz96(x + dt * k3))

    x = np.random.default_rng(0).normal(2, 3, 40)
    complex_step = np.transpose([step(x + 1e-30j * axis).imag / 1e-30 for axis in np.eye(40)])
    assert_allclose(dc.Flow(lorenz96, x, 0.05).jacobian(x), complex_step, atol=1e-14)


def test_periods():
    cylinder = dc.Map(lambda x: x + 5, [0, 0], period=[2, None])
    assert cylinder.step([[0.5, 0.5], [-8, -8]]).tolist() == [[1.5, 5.5], [1, -3]]
    circle = dc.Map(lambda x: x, 0.0, period=2 * np.pi)
    assert circle.step(-1e-20) == 0  # not 2π, which the remainder rounds to
    assert circle.jacobian(-1e-20) == 1


def test_with_params_leaves_the_original_and_compiles_nothing(monkeypatch):
    HENON.jacobian(HENON.step([1, 1]))
    monkeypatch.delattr(machine, "_compile")
    other = HENON.with_params(a=1, b=np.float32(0.5))
    assert other.step([1, 1]).tolist() == [1, 0.5]
    assert other.jacobian([1, 1]).tolist() == [[-2, 1], [0.5, 0]]
    other.params["a"] = 7
    assert (HENON.params, other.params) == ({"a": 1.4, "b": 0.3}, {"a": 1, "b": 0.5})


def test_a_step_of_one_does_not_untie_an_integrators_dt():
    decay = dc.Map(lambda x, dt=0.5: x * np.exp(-0.1 * dt), 1.0, dt=0.5).with_params(dt=1.0)
    for system in decay, pickle.loads(pickle.dumps(decay)):
        assert dc.lyapunov_exponents(system.with_params(dt=0.25), 1000).value == pytest.approx(-0.1)
    plain = dc.Map(lambda x, dt=1.0: x * np.exp(-0.1 * dt), 1.0)  # no integrator: it got no dt
    assert plain.with_params(dt=0.25).dt == 1


def test_an_integrator_with_a_step_of_one_is_searched_for_jumps():
    def euler(s):
        return s + 0.01 * np.stack([s[1], s[2], -0.5 * s[2] - s[1] - s[0] + np.sign(s[0])])

    with pytest.warns(dc.ReliabilityWarning, match="crosses a jump"):
        dc.lyapunov_exponents(dc.Map(euler, [0, 1, 0], dt=1), 1e5, 1)


def test_an_unknown_scheme_in_a_pickle_is_not_taken_for_rk4():
    state = dc.systems.lorenz().__getstate__() | {"_method": "euler"}
    with pytest.raises(KeyError, match="euler"):
        object.__new__(dc.Flow).__setstate__(state)


def test_a_system_can_be_sent_to_another_process():
    system = dc.Flow(lambda x, rate=1.0: -rate * x, 1.0, 0.1, "rk2")
    system.step(1.0)
    assert pickle.loads(pickle.dumps(system)).with_params(rate=2).step(1.0) == pytest.approx(0.82)


def test_any_kind_of_array_will_do():
    x = np.arange(24.0).reshape(3, 4, 2)
    frozen = x.copy()
    frozen.flags.writeable = False
    forms = x.tolist(), x.astype(int), x.astype("f4"), np.asfortranarray(x), frozen
    for given in (*forms, np.repeat(x, 2, axis=2)[..., ::2]):
        assert np.array_equal(HENON.step(given)[..., 1], 0.3 * x[..., 0])
        assert np.array_equal(HENON.jacobian(given)[..., 0, 0], -2.8 * x[..., 0])
        assert np.array_equal(
            HENON.second_derivative([0, 0], given, [1, 0])[..., 0], -2.8 * x[..., 0]
        )
    assert HENON.jacobian(np.empty((0, 2))).shape == (0, 2, 2)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: HENON.with_params(aa=1), ValueError, "no parameter 'aa'. Did you mean 'a'"),
        (lambda: HENON.with_params(a="1"), TypeError, "a must be a real number"),
        (lambda: dc.systems.henon(a=np.nan), ValueError, "not NaN"),
        (lambda: HENON.step([1, 2, 3]), ValueError, r"shape \(\.\.\., 2\), not \(3,\)"),
        (lambda: HENON.step([1, np.inf]), ValueError, r"x\[1\] is inf"),
        (lambda: HENON.step([1j, 0]), TypeError, "real numbers"),
        (lambda: HENON.step([[1, 2], [3]]), TypeError, "rectangular"),
        (lambda: HENON.step([1e200, 0]), dc.DivergenceError, "not finite"),
        (
            lambda: HENON.second_derivative(np.ones((3, 2)), np.ones((4, 2)), [1, 0]),
            ValueError,
            "broadcast",
        ),
        (lambda: dc.Map(np.sqrt, 1.0).jacobian(0.0), ValueError, r"undefined at x = \[0.\]"),
        (lambda: dc.Map(np.sin, [[1, 2]]), ValueError, "one point"),
        (lambda: dc.Map(np.sin, []), ValueError, "one point"),
        (lambda: dc.Map(np.sin, None), TypeError, "x0"),
        (lambda: dc.Map(np.sin, [np.nan]), ValueError, "x0 must be finite"),
        (lambda: dc.Map(np.sin, [1, 2], period=[1]), ValueError, "each of the 2"),
        (lambda: dc.Map(np.sin, [1, 2], period=0), ValueError, "period must be positive"),
        (lambda: dc.Flow(np.sin, [1], dt=-0.1), ValueError, "dt must be positive"),
        (lambda: dc.Flow(np.sin, [1], 0.1, "euler"), ValueError, '"rk4" or "rk2"'),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_deep_copy_has_its_own_copy_of_what_the_user_attached():
    system = dc.systems.henon().with_params(a=1.2)
    system.notes = [system]
    twin = copy.deepcopy(system)
    twin.notes.append("changed")
    assert system.notes == [system] and twin.notes == [twin, "changed"]
    assert twin.step([1, 0]) == pytest.approx([-0.2, 0.3])
