"""The JAX back end: the same answers, and good manners."""

import copy
import pickle
import signal
import subprocess
import sys
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import diffclv_lite as dc
import exact
from diffclv_lite._compiler import trees
from inside import flow_terms

jax = pytest.importorskip("jax")
jnp = jax.numpy


def cat(xp):
    def cat(x, s=0.3, weights=(2.0, 1.0)):
        return [weights[0] * x[0] + weights[1] * x[1] + s * xp.sin(exact.TAU * x[0]) / 9, x.sum()]

    return cat


def duffing(xp):
    return lambda t, x, force=7.0: [x[1], -0.15 * x[1] + x[0] - x[0] ** 3 + force * xp.cos(t)]


def lorenz(x, rho=28.0):
    return [10 * (x[1] - x[0]), x[0] * (rho - x[2]) - x[1], x[0] * x[1] - 8 / 3 * x[2]]


@pytest.fixture(scope="module", params=["map", "forced flow"])
def pair(request):
    """One system on each back end."""
    if request.param == "map":
        return dc.Map(cat(np), [0.1, 0.2], 1.0), dc.Map(cat(jnp), [0.1, 0.2], 1.0, backend="jax")
    return dc.Flow(duffing(np), [0, 0], 0.05), dc.Flow(duffing(jnp), [0, 0], 0.05, backend="jax")


def test_steps_and_derivatives_agree_to_rounding(pair):
    x, u, v = np.random.default_rng(0).random((3, 5, 2))
    t, name = np.arange(5.0), next(iter(pair[0].params))
    ours, theirs = (
        [s.step(x, t), s.jacobian(x, t), s.second_derivative(x, u, v, t)]
        for s in (system.with_params(**{name: 0.1 + 1e-9}) for system in pair)
    )
    for a, b in zip(ours, theirs):
        assert_allclose(b, a, rtol=1e-13, atol=1e-15)


@pytest.mark.filterwarnings("ignore:A run of 8 steps is too short")
@pytest.mark.parametrize(
    "analysis",
    [
        lambda s, **options: dc.trajectory(s, 8, **options),
        lambda s, **options: dc.lyapunov_exponents(s, 8, **options).value,
        lambda s, **options: dc.covariant_vectors(s, 4, **options).vectors,
        lambda s, **options: dc.self_derivative(s, 8, **options).derivative,
        lambda s, **options: dc.self_derivative(s, 4, 1, **options).derivative,
        lambda s, **options: dc.unstable_manifold(s, 8, **options).density_gradient,
        lambda s, x0, spinup: dc.finite_time_exponents(s, [x0, x0[::-1]], 8, t=1.0),
    ],
)
def test_analyses_agree_to_rounding(analysis):
    """Over ten steps, chaos magnifies rounding some ten thousand times."""
    both = dc.Map(cat(np), [0.1, 0.2], 1.0), dc.Map(cat(jnp), [0.1, 0.2], 1.0, backend="jax")
    ours, theirs = (analysis(system, x0=[0.1, 0.3], spinup=2) for system in both)
    assert_allclose(theirs, ours, rtol=1e-10, atol=1e-11)


def test_responses_agree_to_rounding_where_the_answer_is_exact():
    def skew(x, s=1.0):
        return [3 * x[0], x[1] / 2 + s]

    system = dc.Map(skew, [0.1, 0], [1, None], backend="jax")
    for observable in lambda x: np.sin(x[1]), lambda x: jnp.sin(x[1]):
        assert dc.average(system, observable, 1000).value == pytest.approx(np.sin(2), rel=1e-13)
    response = partial(dc.linear_response, system, observable, "s")
    split, differences = response(320), response(1000, method="differences")
    assert split.value == pytest.approx(2 * np.cos(2), rel=1e-12)
    assert abs(differences.value - 2 * np.cos(2)) < differences.stderr < 1e-7


def test_threads_that_share_a_system_do_not_disturb_each_other():
    system = dc.Map(cat(jnp), [0.1, 0.2], 1.0, backend="jax")

    def curvature(seed):
        return dc.self_derivative(system, 500, seed=seed).curvature

    with ThreadPoolExecutor(2) as threads:
        together = list(threads.map(curvature, [0, 1]))
    assert np.array_equal(together, [curvature(0), curvature(1)])


def test_averages_of_a_forced_flow_and_a_map_agree(pair):
    ours, theirs = (dc.average(system, lambda x: x[0] ** 2, 2e6) for system in pair)
    error = np.hypot(ours.stderr, theirs.stderr)
    assert abs(ours.value - theirs.value) < 5 * error < 0.01 * ours.value


def test_the_split_of_a_flow_agrees_to_rounding():
    ours, theirs = (
        flow_terms(dc.Flow(lorenz, [1, 2, 20], 0.01, backend=backend), 50)
        for backend in ("numpy", "jax")
    )
    for a, b in zip(trees.leaves(ours), trees.leaves(theirs), strict=True):
        assert_allclose(b, a, rtol=1e-9, atol=1e-12)


def test_the_users_settings_are_left_alone(pair):
    dc.trajectory(pair[1], 10)
    assert not jax.config.jax_enable_x64 and jnp.ones(1).dtype == "float32"


def test_a_dense_network_of_1000_units():
    weights = np.random.default_rng(0).standard_normal((1000, 1000)) / 1000**0.5
    network = dc.Map(lambda x, g=2.0: g * weights @ jnp.tanh(x), np.ones(1000), backend="jax")
    found = dc.lyapunov_exponents(network, 1000, 2)
    # Mean-field theory: x is normal with a variance q that reproduces itself.
    normal, share = np.polynomial.hermite_e.hermegauss(100)
    share, q = share / share.sum(), 1.0
    for _ in range(100):
        q = 4 * share @ np.tanh(q**0.5 * normal) ** 2
    predicted = np.log(4 * share @ np.cosh(q**0.5 * normal) ** -4) / 2
    assert found.value[0] == pytest.approx(predicted, abs=1000**-0.5)  # the theory's own error
    assert found.value[0] > found.value[1] > 0


def test_a_stiff_model_through_diffrax():
    diffrax = pytest.importorskip("diffrax")

    def slaved(t, x, rate):  # x[1] follows x[0]² ten thousand times faster than x[0] settles
        return jnp.stack([rate * x[0] * (1 - x[0]), 1e4 * (x[0] ** 2 - x[1])])

    def step(x, rate=0.7):
        solver, term = diffrax.Kvaerno3(), diffrax.ODETerm(slaved)
        control = diffrax.PIDController(rtol=1e-7, atol=1e-9, dtmax=0.01)
        options = {"stepsize_controller": control, "adjoint": diffrax.ForwardMode()}
        return diffrax.diffeqsolve(term, solver, 0, 0.1, 0.01, x, rate, **options).ys[0]

    found = dc.lyapunov_exponents(dc.Map(step, [0.5, 0], dt=0.1, backend="jax"), 300, 1, spinup=400)
    assert found.value == pytest.approx(-0.7, rel=1e-6)  # the solver is of third order


def test_the_callers_settings_reach_the_threads(monkeypatch):
    from diffclv_lite._compiler import jax_scan

    seen, run, device = set(), jax_scan.run, jax.devices("cpu")[0]

    def watched(task, formula):
        seen.add((jax.config.jax_default_device, jax.config.jax_debug_nans))
        return run(task, formula)

    monkeypatch.setattr(jax_scan, "run", watched)
    with jax.default_device(device), jax.debug_nans(True):
        dc.average(dc.Map(exact.repeated, 0.3, backend="jax"), lambda x: x[0], 1000)
    assert seen == {(device, True)}


def test_an_operation_is_left_out_only_if_it_is_a_true_repeat():
    from diffclv_lite._compiler.jax_repeats import without_repeats

    def function(x):
        jax.debug.callback(heard.append, x[0])
        jax.debug.callback(heard.append, x[0])
        return [jnp.sin(x / 2), jnp.sin(x / 2), jnp.sin(x / 3), x**2, x**3, x / 0.0, x / -0.0]

    heard, x = [], jnp.array([1.0, 2.0])
    shorter, _ = without_repeats(function, x)
    found = np.array(shorter(x))
    jax.effects_barrier()
    assert len(heard) == 2
    np.testing.assert_array_equal(found, np.array(function(x)))
    assert str(jax.make_jaxpr(shorter)(x)).count(" sin ") == 2


def test_a_flow_multiplies_by_its_matrix_once_for_each_stage_and_vector():
    from diffclv_lite._compiler import trees
    from diffclv_lite._compiler.jax_formula import double_precision
    from diffclv_lite._orbits.walker import Walker

    weights = np.random.default_rng(0).standard_normal((100, 100))
    system = dc.Flow(lambda x: weights @ jnp.tanh(x) - x, np.ones(100), 0.1, backend="jax")
    motion = system._motion
    walker = Walker.at(motion, motion.x0).with_frame(np.eye(100, 1))
    walker.advance(1)
    (loop,) = motion.step.formula.compiled.values()
    with double_precision():
        given = trees.leaves((motion.step, motion.clock))
        code = loop.function.lower(given, [np.zeros(()), *walker.state], 1).as_text()
    assert code.count("dot_general") == 4 * 2


def test_the_length_of_the_table_changes_no_result(monkeypatch):
    from diffclv_lite._compiler import jax_scan

    def vectors():
        system = dc.Map(lambda x: [x[1] + 1 - 1.4 * x[0] ** 2, 0.3 * x[0]], [0, 0], backend="jax")
        return dc.covariant_vectors(system, 25, x0=[0.1, 0.1], spinup=0).vectors

    in_one_piece = vectors()
    monkeypatch.setattr(jax_scan, "MOST_ROWS", 8)
    np.testing.assert_allclose(vectors(), in_one_piece, atol=1e-9)


def test_a_closed_over_matrix_is_held_once_and_is_no_part_of_the_code():
    weights = np.random.default_rng(0).standard_normal((300, 300)) / 300
    system = dc.Flow(lambda x: weights @ jnp.tanh(x) - x, np.ones(300), 0.1, backend="jax")
    dc.trajectory(system, 2, spinup=0)
    held = [array for array in jax.live_arrays() if array.shape == weights.shape]
    assert len({array.unsafe_buffer_pointer() for array in held}) == 1
    assert [array.shape for array in system._motion.step.constants] == [weights.shape]


def test_an_exception_at_run_time_is_passed_on_and_the_system_lives_on():
    calls = []

    def hook(x):
        calls.append(x)
        if len(calls) == 100:
            raise RuntimeError("the model gave up")

    def function(x):
        jax.debug.callback(hook, x)
        return 3.9 * x * (1 - x)

    system = dc.Map(function, 0.3, backend="jax")
    with pytest.raises(Exception, match="the model gave up"):
        dc.trajectory(system, 1000, x0=0.3)
    assert len(calls) == 100
    assert system.step(0.5) == pytest.approx(0.975)


def test_ctrl_c_stops_a_run(request, monkeypatch):
    from diffclv_lite._compiler import jax_scan

    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # off in background jobs
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    steps, run = [], jax_scan.run

    def interrupted(task, formula):
        steps.append(task.steps)
        if len(steps) == 12:
            signal.raise_signal(signal.SIGINT)
        return run(task, formula)

    monkeypatch.setattr(jax_scan, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        dc.lyapunov_exponents(dc.Map(exact.repeated, 0.3, backend="jax"), 1e12)
    assert len(steps) == 12 and max(steps) < 10**6  # so Python hears it within a moment


def test_the_record_is_kept_when_the_function_changes():
    rate = np.array([0.5])
    system = dc.Map(lambda x: rate * x, 1.0, backend="jax")
    rate[0] = 0.25
    assert copy.deepcopy(system).step(1.0) == 0.5
    with pytest.warns(dc.ReliabilityWarning, match="has changed"):
        assert dc.lyapunov_exponents(system, 10).value == pytest.approx(np.log(0.5))


def test_a_jump_is_found_and_a_whole_number_is_frozen():
    def jerk(x, n=1):
        return [x[1], x[2], -x[2] / 2 - x[1] - x[0] + sum(jnp.sign(x[0]) for _ in range(n))]

    system = dc.Flow(jerk, [0, 1, 0], 0.05, backend="jax")
    with pytest.warns(dc.ReliabilityWarning, match="crosses a jump"):
        dc.lyapunov_exponents(system, 2000, 1, spinup=0)
    assert system.with_params(n=0).step([1, 0, 0])[2] < -0.04


def test_a_system_can_be_pickled_with_its_function():
    system = dc.Map(exact.repeated, 0.3, backend="jax")
    assert pickle.loads(pickle.dumps(system)).step(0.2) == pytest.approx(exact.repeated(0.2))


def test_the_work_for_an_executor_can_be_pickled():
    class Pickling(Executor):
        def submit(self, job):
            future = Future()
            future.set_result(pickle.loads(pickle.dumps(job))())
            return future

    system = dc.Map(exact.repeated, 0.3, 1.0, backend="jax")
    with Pickling() as executor:
        there = dc.average(system, exact.wave, 1000, executor)
    assert there.value == dc.average(system, exact.wave, 1000).value


def test_mistakes_name_the_way_out():
    with pytest.raises(TypeError, match='Pass backend="jax"'):
        dc.Map(lambda x: jnp.sin(x), [1, 2])
    with pytest.raises(TypeError, match="JAX cannot record .* Use jax.numpy"):
        dc.Map(lambda x: np.fft.irfft(np.fft.rfft(x)), [1, 2], backend="jax")
    with pytest.raises(TypeError, match="JAX cannot record .* Use jax.numpy"):
        dc.Map(lambda x: np.sin(x), 1.0, backend="jax")  # one output does not make it an observable
    with pytest.raises(ValueError, match='"numpy" or "jax"'):
        dc.Map(np.sin, 1.0, backend="torch")
    script = "import sys; sys.modules['jax'] = None; import diffclv_lite as dc; "
    script += "dc.Map(abs, 1.0, backend='jax')"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert b"pip install jax" in done.stderr


def test_a_table_that_runs_out_inside_a_jitted_function_is_found():
    times = np.linspace(0, 100, 2001)
    field = jax.jit(lambda t, x: jnp.interp(t, times, np.sin(2 * times)) + jnp.sin(t) - x)
    system = dc.Flow(field, 0.0, 0.05, backend="jax")
    dc.trajectory(system, 1000, spinup=0)
    with pytest.warns(dc.ReliabilityWarning, match="table of inputs has run out"):
        dc.trajectory(system, 1000)


def test_a_random_key_that_is_carried_along_is_named_as_noise():
    keys = [jax.random.key(0)]

    def noisy(x, s=0.0):
        keys[0], key = jax.random.split(keys[0])
        return x / 2 + s * jax.random.normal(key)

    system = dc.Map(noisy, 1.0, backend="jax").with_params(s=0.3)
    with pytest.warns(dc.ReliabilityWarning, match="Noise is not supported"):
        dc.trajectory(system, 10)
