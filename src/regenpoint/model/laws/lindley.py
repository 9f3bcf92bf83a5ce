"""The Lindley law: a mixture of an exponential and an Erlang law with one rate."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from regenpoint.model.expressions import ONE, quotient, total
from regenpoint.model.laws.family import Arguments, ClosedForms, ErlangBranch, Family
from regenpoint.model.laws.gamma import Gamma
from regenpoint.numerics.arrays import Numeric
from regenpoint.numerics.distributions import Mixture


def _build(theta: Numeric, scale: Numeric = 1.0) -> Mixture:
    phase = np.divide(scale, theta)
    weights = (np.divide(theta, 1 + theta), np.divide(1, 1 + theta))
    return Mixture(weights, (Gamma(1.0, phase), Gamma(2.0, phase)))


def _closed_forms(given: Collection[str]) -> ClosedForms:
    scale = "scale" if "scale" in given else "1"
    return ClosedForms(
        mean=f"{scale}*(theta + 2)/(theta*(theta + 1))",
        transform=f"theta^2*(theta + {scale}*s + 1)/((theta + 1)*(theta + {scale}*s)^2)",
    )


def _erlangs(given: Arguments, _: Mapping[str, Numeric]) -> list[ErlangBranch]:
    theta = given["theta"]
    rate = quotient(theta, given["scale"]) if "scale" in given else theta
    whole = total(ONE, theta)
    return [
        ErlangBranch(quotient(theta, whole), 1.0, rate),
        ErlangBranch(quotient(ONE, whole), 2.0, rate),
    ]


LINDLEY = Family(
    name="lindley",
    title="Lindley",
    arguments="theta | theta scale",
    by_position=True,
    build=_build,
    closed_forms=_closed_forms,
    erlangs=_erlangs,
)
