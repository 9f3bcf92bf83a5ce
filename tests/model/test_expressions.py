import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.models import close

from regenpoint import Diagram, InputError, LimitError
from regenpoint.model.expressions import Chain, Name, Negation, Number, Power, evaluate, to_text
from regenpoint.model.parser import Scope, parse_expression


def value(text, unit=None, **names):
    return evaluate(parse_expression(text, Scope(names, unit)), names)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("2*3**2", 18),
        ("8/4/2", 1),
        ("8 - 4 - 2", 2),
        ("1e-3 + .5 + 2.", 2.501),
        ("010", 10),
        ("min(3, 1, 2) + max(1, 2) + abs(-1)", 4),
        ("exp(log(2)) * sqrt(9)", 6),
        ("3 × 2 − 1", 5),
        ("1 - 0.9 - 0.1", 0),
        ("1 - 1/3 - 2/3", 0),
        ("+".join(["1"] * 3000), 3000),
    ],
    ids=lambda item: str(item)[:20],
)
def test_arithmetic(text, expected):
    assert value(text) == close(expected, 1e-15)


@pytest.mark.parametrize(
    "text", ["1 - 1 + 1e-20", "1e-20 + 1 - 1", "1 + 1e-20 - 1", "1 - 0.9 + 1e-20 - 0.1"]
)
def test_a_small_addend_survives_large_ones_that_cancel(text):
    assert value(text) == 1e-20


def test_the_complement_of_the_availability_keeps_its_digits():
    model = Diagram(
        states={"u": "up", "d": "failed"},
        transitions=[{"from": "u", "to": "d", "rate": 1e-20}, {"from": "d", "to": "u", "rate": 1}],
        measures={"loss": "5*(1 - availability)", "gain": "availability + 3e-20 - 1"},
    )
    solution = model.solve()
    assert (solution["loss"] * 1e20, solution["gain"] * 1e20) == close((5, 2), 1e-12)


@pytest.mark.parametrize(
    "name", ["lambda", "λ1", "gamma", "beta", "E", "N", "S", "I", "exp", "min"]
)
def test_any_identifier_can_name_a_parameter(name):
    assert value(f"2*{name} + exp(0)", **{name: 3.0}) == 7


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("30 min", 0.5),
        ("30min", 0.5),
        ("2 days + 1 week", 216),
        ("1 month", 730),
        ("2/year", 2 / 8760),
        ("2 per year", 2 / 8760),
        ("1/(5 year)", 1 / 43800),
        ("1.5*10^-3/min", 0.09),
        ("6/min(2, 3)", 3),
        ("7200 s", 2),
    ],
)
def test_units_convert_to_the_time_unit(text, hours):
    assert value(text, "h") == close(hours, 1e-15)


def test_a_parameter_named_like_a_unit_divides_a_name():
    assert value("a/h + a^2/h + 2/(h)", "h", a=4.0, h=2.0) == 11


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("1/5 year", "1/(5 year)"),
        ("2/h", "2/(1 h) for the unit, or 2/(h)"),
        ("0,5", "decimals with a point"),
        ("5%", "0.05 for 5%"),
        ("2 h h", "Write * to multiply"),
        ("(1 + 2", "expected ')'"),
        ("h(2)", "h*(...)"),
        ("sqr(2)", "Did you mean 'sqrt'?"),
        ("exp(1, 2)", "one argument"),
        ("time(up)", "under 'measures'"),
        ("__import__('os')", "unknown function"),
        ("h.real", "cannot read"),
    ],
)
def test_unclear_text_is_refused_with_advice(text, advice):
    with pytest.raises(InputError, match=re.escape(advice)):
        value(text, "h", h=1.0)


def test_a_unit_needs_a_time_unit():
    with pytest.raises(InputError, match="time_unit: min"):
        value("30 min")


@pytest.mark.parametrize(
    "text",
    ["(" * 500 + "1" + ")" * 500, "-" * 500 + "1", "2^" * 500 + "1", "9" * 500, "1e999", "1e-999"],
    ids=lambda text: text[:6],
)
def test_limits_are_refused(text):
    with pytest.raises(LimitError):
        value(text)


def test_the_deepest_allowed_expression_can_be_solved():
    rate = "1 + 0*(" * 63 + "1" + ")" * 63
    transitions = [{"from": "a", "to": "b", "rate": rate}]
    assert Diagram(states={"a": "up", "b": "failed"}, transitions=transitions).solve()["mtsf"] == 1


TREES = st.recursive(
    st.sampled_from([Number(2.0), Number(0.5), Number(-3.0), Name("h"), Name("x")]),
    lambda inner: (
        st.builds(Negation, inner)
        | st.builds(Power, inner, st.sampled_from([Number(2.0), Number(-1.0)]))
        | st.builds(Chain, inner, st.tuples(st.tuples(st.sampled_from("+-*/"), inner)))
    ),
    max_leaves=8,
)


@given(TREES)
def test_printed_expressions_read_back_to_the_same_value(tree):
    expected = evaluate(tree, {"h": 1.7, "x": 0.3})
    if math.isfinite(expected):
        assert value(to_text(tree), "h", h=1.7, x=0.3) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("measure", "has_total"),
    [
        ("3*availability - time(a)/2 - 1", True),
        ("exp(2)*failure_frequency", True),
        ("availability*unavailability", False),
        ("1/availability", False),
        ("sqrt(availability)", False),
        ("2*mtsf", False),
    ],
)
def test_only_linear_measures_have_totals(measure, has_total):
    model = Diagram(states={"a": "up"}, measures={"outer": "2*inner", "inner": measure})
    assert ("outer" in model._description.measures.with_totals) == has_total
