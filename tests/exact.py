"""Answers known in closed form, and other references that do not use the library."""

import numpy as np

TAU = 2 * np.pi
CAT = np.array([[2.0, 1.0], [1.0, 1.0]])
TORUS = np.array([[2.0, 1.0, 0.0], [1.0, 2.0, 1.0], [0.0, 1.0, 1.0]])


def wave(x):
    return np.cos(TAU * x[0])


def rowdot(a, b):
    return np.einsum("nm,nm->n", a, b)


def matvec(matrices, vectors):
    return np.einsum("...ij,...j->...i", matrices, vectors)


def curve(first, second):
    """V, W and the gradient of the log of a density uniform in t, from c'(t) and c''(t)."""
    speed = np.linalg.norm(first, axis=1)
    V = first / speed[:, None]
    along = rowdot(second, V)
    return V, (second - along[:, None] * V) / speed[:, None] ** 2, -along / speed**2


def eigenvector(matrix, index):
    return np.linalg.eigh(matrix)[1][:, ::-1][:, index]


def warped_cat(points, index=0, r=0.3, c=0.1):
    e, x = eigenvector(CAT, index), TAU * points[:, 0]
    u = x - 2 * np.arctan(r * np.sin(x) / (1 + r * np.cos(x)))
    below = 1 - 2 * r * np.cos(u) + r**2
    first = [e[0] * (1 - r**2) / below, e[1] + TAU * c * np.cos(u) * e[0]]
    second = [-2 * r * (1 - r**2) * np.sin(u) / below**2, -TAU * c * np.sin(u)]
    return curve(np.transpose(first), TAU * e[0] ** 2 * np.transpose(second))


def warped_torus(points, index, c=0.1):
    e = eigenvector(TORUS, index)
    u1 = TAU * points[:, 0]
    u = np.transpose([0 * u1, u1, TAU * (points[:, 1] - c * np.sin(u1))])
    previous = np.array([0, e[0], e[1]])
    return curve(e + TAU * c * np.cos(u) * previous, -(TAU**2) * c * np.sin(u) * previous**2)


def solenoid(t):
    """The curve that the super-contracting solenoid maps the angle t to."""
    wound = {1: 1 / 4, 2: 1, 3: 1 / 4}  # (1 + cos t / 2) exp(2it), as a sum of exponentials
    first = sum(1j * k * size * np.exp(1j * k * t) for k, size in wound.items())
    second = sum(-(k**2) * size * np.exp(1j * k * t) for k, size in wound.items())
    return curve(
        np.transpose([first.real, first.imag, np.cos(t) / 2]),
        np.transpose([second.real, second.imag, -np.sin(t) / 2]),
    )


def circle_average(lift, s, modes=64):
    """The mean of cos 2πx under x -> lift(x, s) mod 1, from the transfer operator."""
    x, k = np.arange(8192) / 8192, np.arange(-modes, modes + 1)
    transfer = np.fft.ifft(np.exp(-1j * TAU * np.outer(k, lift(x, s))))[:, k]
    values, vectors = np.linalg.eig(transfer)
    density = vectors[:, np.abs(values - 1).argmin()]
    return (density[modes + 1] / density[modes]).real


def circle_response(lift, s, modes=64):
    return (circle_average(lift, s + 1e-5, modes) - circle_average(lift, s - 1e-5, modes)) / 2e-5


def circle(x, s=0.4):
    return 2 * x + s * np.sin(TAU * x) / TAU


def lorenz96(x, forcing=8.0):
    return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + forcing


def repeated(x, times=2, r=3.9):
    """The logistic map, applied several times: it needs `times` as a plain number."""
    for _ in range(times):
        x = r * x * (1 - x)
    return x


def bump(y, r):
    """y + bump(y, r) and y + bump(y, -r) undo each other."""
    return np.arctan(r * np.sin(TAU * y) / (1 - r * np.cos(TAU * y))) / np.pi


def warp(y, r=0.3):
    """Shear each coordinate by the one before, then stretch them all. The mean of `wave` is -r."""
    sheared = np.stack([y[0], *(y[i] + 0.1 * np.sin(TAU * y[i - 1]) for i in range(1, len(y)))])
    return sheared + bump(sheared, r)


def unwarp(x, r=0.3):
    y = list(x + bump(x, -r))
    for i in range(1, len(y)):
        y[i] = y[i] - 0.1 * np.sin(TAU * y[i - 1])
    return np.stack(y)


TORI = {
    "real": TORUS,
    "complex pair": np.array([[0.0, 1, 0], [0, 0, 1], [1, -1, -1]]),
    "repeated": np.kron(np.eye(2), CAT),
}


def warped(matrix):
    return lambda x, r=0.3: warp(matrix @ unwarp(x, r), r)


def warp_derivatives(points, r=0.3):
    """dh and d²h of `warp`, by hand, at the preimages of the points: (n, m, m) and (n, m, m, m)."""
    y = TAU * unwarp(points.T, r).T
    (n, m), s = y.shape, TAU * (points + bump(points, -r))
    first, second = np.tile(np.eye(m), (n, 1, 1)), np.zeros((n, m, m, m))
    for i in range(1, m):
        first[:, i, i - 1] = 0.1 * TAU * np.cos(y[:, i - 1])
        second[:, i, i - 1, i - 1] = -0.1 * TAU**2 * np.sin(y[:, i - 1])
    below = 1 - 2 * r * np.cos(s) + r**2
    slope, bend = (1 - r**2) / below, -2 * TAU * r * (1 - r**2) * np.sin(s) / below**2
    second = slope[..., None, None] * second + np.einsum("ni,nij,nik->nijk", bend, first, first)
    return slope[..., None] * first, second


def ni_solenoid(x, s=0.1):
    angles = 2 * x[1:] + s * (1 + x[0]) * np.sin(2 * x[1:])
    return [0.05 * x[0] + 0.1 * np.cos(5 * x[1:]).sum() + s, angles]


def ni_observable(x):
    return x[0] ** 3 + 0.005 * ((x[1:] - np.pi) ** 2).sum()


def linkage(state, s=0.0):
    """Geodesics of the surface (1 + s) cos x + cos y + cos z = 0, made to attract."""
    x, u = state[:3], state[3:]
    cosines, G = np.cos(x) * [1 + s, 1, 1], -np.sin(x) * [1 + s, 1, 1]
    normal = G / (G @ G)
    return [u - 2 * cosines.sum() * normal, (1 - u @ u) * u - (2 * G @ u - cosines @ u**2) * normal]


LINKAGE_START = [np.pi / 2] * 3 + [0.8, -0.3, -0.5]
