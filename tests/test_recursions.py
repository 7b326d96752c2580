"""The array-level recursions, fed with derivatives from outside the analyses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import diffclv_lite as dc
import exact
from diffclv_lite import recursions

CAT = dc.systems.warped_cat()
X = dc.trajectory(CAT, 301)
J = CAT.jacobian(X[:-1])
V, W, G = exact.warped_cat(X)
Z = np.linalg.norm(exact.matvec(J, V[:-1]), axis=1)
BENDS = CAT.second_derivative(X, V, V)[:-1]
Q, R = recursions.qr_iteration(J, np.eye(2))
BASIS, STRETCH = recursions.ginelli(Q, R)
MIDDLE = slice(50, -50)

ARGUMENTS = {
    recursions.qr_iteration: {"jacobians": J, "frame": np.eye(2)},
    recursions.ginelli: {"Q": Q, "R": R},
    recursions.projection: {
        "jacobians": J,
        "bends": BENDS,
        "vector": V,
        "stretch": Z,
        "guess": W[0],
    },
    recursions.density_gradient: {"stretch": Z, "alpha": Z},
    lambda **given: recursions.splitting(**given, index=0): {
        "vectors": BASIS,
        "stretch": STRETCH,
        "bends": BENDS,
    },
    recursions.space_split: {
        "jacobians": J,
        "hessians": J,
        "forcing": BENDS,
        "forcing_derivative": BENDS,
        "vector": V,
        "derivative": W,
        "stretch": Z,
    },
}
EACH = [(function, name) for function, given in ARGUMENTS.items() for name in given]


@pytest.mark.parametrize(("m", "k"), [(1, 1), (3, 2), (7, 7)])
def test_qr_iteration_matches_lapack(m, k):
    rng = np.random.default_rng(0)
    jacobians, frame = rng.standard_normal((50, m, m)), rng.standard_normal((m, k))
    Q, R = recursions.qr_iteration(jacobians, frame)
    q, r = np.linalg.qr(jacobians @ Q[:-1])
    signs = np.sign(np.diagonal(r, axis1=1, axis2=2))
    assert_allclose(Q[1:], q * signs[:, None, :], atol=1e-11)
    assert_allclose(R, r * signs[:, :, None], atol=1e-11)


def test_frames_stay_orthonormal_through_singular_jacobians():
    rng = np.random.default_rng(0)
    jacobians = rng.standard_normal((20, 4, 2)) @ rng.standard_normal((20, 2, 4))
    jacobians[10] = 0
    Q, R = recursions.qr_iteration(jacobians, np.eye(4))
    assert_allclose(Q.mT @ Q, np.broadcast_to(np.eye(4), Q.shape), atol=1e-12)
    assert_allclose(Q[1:] @ R, jacobians @ Q[:-1], atol=1e-12)
    with pytest.raises(ValueError, match="diagonal of R must be positive.*singular"):
        recursions.ginelli(Q, R)


def test_projection_and_density_gradient_keep_the_exact_answer():
    found, alpha = recursions.projection(J, BENDS, V, Z, W[0])
    assert_allclose(found, W, atol=1e-12)
    assert_allclose(recursions.density_gradient(Z, alpha, G[0]), G, atol=1e-12)


@pytest.mark.parametrize("index", [0, 1])
def test_ginelli_and_splitting_find_the_exact_answer(index):
    V, W, _ = exact.warped_cat(X, index)
    assert_allclose(np.abs(BASIS[MIDDLE, :, index]), np.abs(V[MIDDLE]), atol=1e-12)
    found = recursions.splitting(BASIS, STRETCH, CAT.second_derivative(X, V, V)[:-1], index)
    assert_allclose(found[MIDDLE], W[MIDDLE], atol=1e-11)


def test_space_split_against_the_change_of_warp():
    # Changing c moves every point by Y = (0, sin 2πu1), so v is the part of Y across V, and
    # a[n + 1] = Y·V at n + 1, less the stretched Y·V at n. b is the derivative of a along V.
    def shift(x):
        angle = exact.TAU * x[:, 0]
        u = angle - 2 * np.arctan(0.3 * np.sin(angle) / (1 + 0.3 * np.cos(angle)))
        return np.transpose([0 * u, np.sin(u)])

    def forcing(x):
        return shift(CAT.step(x)) - exact.matvec(CAT.jacobian(x), shift(x))

    def amount(x):
        V, image = exact.warped_cat(x)[0], CAT.step(x)
        z = np.linalg.norm(exact.matvec(CAT.jacobian(x), V), axis=1)
        return exact.rowdot(shift(image), exact.warped_cat(image)[0]) - z * exact.rowdot(
            shift(x), V
        )

    def along(function, h=1e-6):
        return (function(X + h * V) - function(X - h * V))[:-1] / (2 * h)

    v, a, b = recursions.space_split(
        J, along(CAT.jacobian), forcing(X[:-1]), along(forcing), V, W, Z
    )
    across = shift(X) - exact.rowdot(shift(X), V)[:, None] * V
    assert_allclose(v[50:], across[50:], atol=1e-12)
    assert_allclose(a[51:], amount(X)[50:-1], atol=1e-12)
    assert_allclose(b[51:], (along(amount) / Z)[50:], atol=1e-6)


@pytest.mark.parametrize(("function", "name"), EACH)
def test_every_argument_is_checked(function, name):
    given = ARGUMENTS[function]
    value = given[name]
    shorter = value[:, :-1] if function is recursions.qr_iteration and value is J else value[:-1]
    for wrong in shorter, value[..., None], value[:0]:
        with pytest.raises(ValueError, match="must have shape"):
            function(**given | {name: wrong})
    with pytest.raises(ValueError, match=f"{name} must be finite"):
        function(**given | {name: value * np.nan})


@pytest.mark.parametrize("function", ARGUMENTS)
def test_lists_strides_and_float32_will_do_and_inputs_are_left_alone(function):
    given = {name: value.astype("f4").astype(float) for name, value in ARGUMENTS[function].items()}
    copies = {name: value.copy() for name, value in given.items()}
    expected = function(**copies)
    assert all(np.array_equal(copies[name], given[name]) for name in given)
    for convert in np.ndarray.tolist, np.float32, lambda a: np.repeat(a, 2, axis=-1)[..., ::2]:
        found = function(**{name: convert(value) for name, value in given.items()})
        assert all(np.array_equal(*pair) for pair in zip(found, expected))


def test_values_that_make_no_sense_are_refused():
    with pytest.raises(ValueError, match="length 1"):
        recursions.projection(J, BENDS, 2 * V, Z)
    with pytest.raises(ValueError, match="stretch must be positive, but in row 1"):
        recursions.density_gradient([1, 0], [1, 1])
    with pytest.raises(ValueError, match="independent"):
        recursions.qr_iteration(J, np.ones((2, 2)))
    with pytest.warns(dc.ReliabilityWarning, match="overflowed"):
        recursions.density_gradient([0.1] * 400, [1] * 400)


@pytest.mark.parametrize("scale", [1e-150, 1e-153, 1e-155, 1e-161, 1e-170, 0])
def test_a_frame_stays_orthonormal_however_small_the_stretch(scale):
    Q, R = recursions.qr_iteration([scale * np.eye(2)], [[0.6], [0.8]])
    assert np.linalg.norm(Q[1]) == pytest.approx(1, rel=1e-14)
    assert R.item() == pytest.approx(scale if scale > 2e-154 else 0, rel=1e-14, abs=0)


def test_a_stretch_whose_square_overflows_is_named():
    with pytest.warns(dc.ReliabilityWarning, match="square of a stretch overflowed"):
        recursions.qr_iteration([1e160 * np.eye(2)], [[0.6], [0.8]])
