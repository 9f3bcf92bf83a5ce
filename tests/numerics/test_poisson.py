import mpmath
import numpy as np
import pytest
from support.models import close

from regenpoint.numerics.poisson import MOST_TABLE_MEAN, poisson, poisson_table


def exact(counts, mean):
    with mpmath.workdps(40):
        mean = mpmath.mpf(mean)
        return [float(mean**k * mpmath.exp(-mean) / mpmath.factorial(k)) for k in counts.tolist()]


@pytest.mark.parametrize("mean", [0.0, 1e-9, 0.5, 24.5, MOST_TABLE_MEAN, 1e7])
def test_probabilities_keep_their_digits_at_any_mean(mean):
    counts = np.unique(np.maximum(mean + np.arange(-8, 9) * (1 + mean**0.5), 0).astype(int))
    assert poisson(counts, np.array(mean)) == close(exact(counts, mean), 1e-11)
    if mean <= MOST_TABLE_MEAN:
        for width in (1, 300):
            table = poisson_table(counts[-1] + 1, np.full(width, float(mean)))
            assert table[counts, -1] == close(exact(counts, mean), 1e-13)
