"""The tolerances of results over time, and a check that a stated error is true."""

import numpy as np

SMOOTH, CORNERED, TOTALS = 1e-6, 1e-4, 1e-5


def check(values, errors, expected, tolerance, doubt=None):
    """``doubt`` is the error of the reference. By default that is rounding."""
    if doubt is None:
        doubt = np.minimum(1e-13, 1e-11 * np.abs(expected) + 1e-15)
    assert (np.abs(values - expected) <= errors + doubt).all()
    assert (errors <= tolerance).all()
