"""The types of numpy arrays, and the operations on arrays that know nothing of their meaning."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def ranges(first: Ints, lengths: Ints) -> Ints:
    """One after another, the ranges that have these first numbers and lengths."""
    numbers = np.repeat(first - lengths.cumsum() + lengths, lengths)
    numbers += np.arange(len(numbers))
    return numbers


def sort_keys(major: Ints, minor: Floats) -> NDArray[np.complex128]:
    """An exact key of two columns: numpy orders complex numbers by real part, then imaginary."""
    keys = np.empty(len(minor), np.complex128)
    keys.real, keys.imag = major, minor
    return keys
