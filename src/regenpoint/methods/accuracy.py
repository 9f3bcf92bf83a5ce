"""What an exact method says when it could not reach its accuracy."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from regenpoint.methods.answer import EXACT_TOLERANCE
from regenpoint.model.expressions import Term
from regenpoint.model.measures import MTSF
from regenpoint.numerics.arrays import Bools, Floats

_SMALLEST = 1e-285  # below this, underflow may have eaten digits


def errors_and_warnings(
    terms: dict[Term, Floats],
    positive: Mapping[Term, Bools],
    error: Floats,
    mtsf: Floats,
    finite: Bools,
    mtsf_error: Floats,
) -> tuple[dict[Term, Floats] | None, tuple[str, ...]]:
    """Absolute errors and warnings, if anything falls short of the exact tolerance.

    ``positive`` and ``finite`` say what the graph alone shows of the terms and of the MTSF.
    """
    too_small = {term: positive[term] & (value < _SMALLEST) for term, value in terms.items()}
    warnings = []
    too_large = finite & (mtsf > 1 / _SMALLEST)
    error = np.nan_to_num(error, nan=np.inf, posinf=np.inf)
    mtsf_error = np.where(too_large, 0.0, np.nan_to_num(mtsf_error, nan=np.inf, posinf=np.inf))
    worst = float(max(error.max(), mtsf_error.max()))
    if worst > EXACT_TOLERANCE:
        warnings.append(
            f"the exact method fell short of a relative error of {EXACT_TOLERANCE:g}: it may be as "
            f"large as {worst:.1g}. See the error of each measure, and check with 'simulate'"
        )
    if names := [str(term) for term, small in too_small.items() if small.any()]:
        warnings.append(
            f"above 0 but too small for floating point (below {_SMALLEST:g}), so the digits shown "
            f"mean nothing: {', '.join(names)}"
        )
    if too_large.any():
        warnings.append(
            f"the MTSF is finite, but too large for floating point (above {1 / _SMALLEST:g})"
        )
    if not warnings:
        return None, ()
    errors = {
        term: np.where(too_small[term], _SMALLEST, value * np.minimum(error, 1e6))
        for term, value in terms.items()
    }
    bounded = np.where(np.isfinite(mtsf), mtsf, 0.0) * np.minimum(mtsf_error, 1e6)
    return {**errors, MTSF: np.where(too_large, np.inf, bounded)}, tuple(warnings)
