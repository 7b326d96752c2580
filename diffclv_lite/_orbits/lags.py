"""Sums of products of two series, at every lag in a window."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._checks import Array

WINDOWS_PER_TRANSFORM = 3  # at least, since neighbouring transforms overlap by one window


def _spectra(series: Array, segments: int, advance: int, length: int, size: int) -> Array:
    """The Fourier transforms, at `size` points, of segments that start `advance` rows apart.

    The series is (rows, entries, lanes), and the result (entries, lanes, segments, frequencies).
    """
    padded = np.zeros((*series.shape[1:], (segments - 1) * advance + length))
    padded[..., : len(series)] = np.moveaxis(series, 0, -1)
    return np.fft.rfft(sliding_window_view(padded, length, axis=-1)[..., ::advance, :], size)


def lagged_sums(weight: Array, f: Array, behind: int, ahead: int) -> tuple[Array, Array]:
    """The sums over n of weight[n] f[n + k], and of f[n] f[n + k], for k from -behind to ahead - 1.

    `weight` is (rows, parameters, lanes). `f` is (behind + rows + ahead, observables, lanes), and
    starts `behind` rows earlier. The results are (lanes, observables, parameters, lags) and
    (lanes, observables, lags). The Fourier transform finds all the lags at once.
    """
    rows = len(weight)
    window = behind + ahead
    size = 2 ** math.ceil(math.log2(WINDOWS_PER_TRANSFORM * window + 1))  # powers of 2 are fastest
    advance = size - window
    segments = math.ceil(rows / advance)

    later = _spectra(f, segments, advance, size, size)
    weights = _spectra(weight, segments, advance, advance, size).conj()
    itself = _spectra(f[behind : behind + rows], segments, advance, advance, size).conj()
    cross = np.einsum("flsq,plsq->lfpq", later, weights)
    auto = np.einsum("flsq,flsq->lfq", later, itself)
    return np.fft.irfft(cross)[..., :window], np.fft.irfft(auto)[..., :window]
