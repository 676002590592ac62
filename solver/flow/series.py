"""Values at evenly spaced positions over a period, with an axis for each mover."""

from collections.abc import Callable

import numpy as np


def upsampled(values: np.ndarray, factor: int = 16) -> np.ndarray:
    """By trigonometric interpolation. Every axis has an even length."""
    for axis, count in enumerate(values.shape):
        spectrum = np.fft.rfft(values, axis=axis)
        np.moveaxis(spectrum, axis, 0)[-1] /= 2  # the highest harmonic was its own conjugate
        values = factor * np.fft.irfft(spectrum, factor * count, axis=axis)
    return values


def mean(values: np.ndarray) -> float:
    return float(values.mean())


def peak(values: np.ndarray) -> float:
    """The value furthest from zero."""
    smooth = upsampled(values) if min(values.shape, default=1) > 1 else values
    return float(smooth.flat[abs(smooth).argmax()])


def halving_errors(measure: Callable[[np.ndarray], float], values: np.ndarray) -> np.ndarray:
    """For each axis, the most by which every other position alone would give another answer."""
    whole = measure(values)
    return np.array(
        [
            max(abs(measure(values.take(range(first, count, 2), axis)) - whole) for first in (0, 1))
            for axis, count in enumerate(values.shape)
        ]
    )


def sampled(values: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """At (axes, points), in periods; between positions, the nearest of the upsampled values."""
    smooth = upsampled(values)
    counts = np.array(smooth.shape)[:, None]
    return smooth[tuple(np.rint(phases * counts).astype(int) % counts)]
