import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.models import close, cold_standby

from regenpoint import InputError, example


def found(result):
    return [(crossing.value, crossing.direction) for crossing in result.crossings]


def test_profit_breaks_even_where_wages_eat_the_revenue(unit):
    result = unit("lognormal(mean=m, cv=1)").breakeven("profit", {"lam": (0, 1)})
    assert found(result) == [(close(100 / (400 * 5), 1e-12), "falling")]
    assert "profit is above 0 while lam is below 0.05, and below 0 once" in result.summary


def test_a_price_is_searched_with_one_solve(unit, monkeypatch):
    from regenpoint.studies import quantities

    calls, solve = [], quantities.long_run
    monkeypatch.setattr(quantities, "long_run", lambda *given: calls.append(1) or solve(*given))
    assert found(unit().breakeven("profit", {"wage": (0, 1e4)})) == [(close(2000), "falling")]
    assert len(calls) == 1


@pytest.mark.parametrize("gap", [1e-2, 1e-5, 1e-8])
def test_crossings_close_together_are_both_found(unit, gap):
    result = unit().breakeven(f"(x - 3.3)*(x - 3.3 - {gap})*availability", {"x": (0, 100)})
    assert found(result) == [(close(3.3, 1e-12), "falling"), (close(3.3 + gap, 1e-12), "rising")]


def test_three_crossings_within_one_first_interval_are_found(unit):
    result = unit().breakeven("(x - 50.1)*(x - 50.101)*(x - 50.103)", {"x": (0, 100)})
    assert [value for value, _ in found(result)] == close([50.1, 50.101, 50.103])


def test_a_narrow_dip_of_a_solved_measure_is_found(unit):
    # availability (1 - availability) peaks at 1/4, and meets the target where lam m = a/(1 - a).
    result = unit().breakeven("availability*unavailability", {"lam": (0, 50)}, target=0.25 - 1e-8)
    assert found(result) == [
        (close(0.4999 / 0.5001 / 5), "rising"),
        (close(0.5001 / 0.4999 / 5), "falling"),
    ]


@settings(max_examples=15)
@given(st.lists(st.integers(1, 99_999), min_size=1, max_size=5, unique=True))
def test_every_root_of_a_polynomial_is_found(roots):
    product = "*".join(f"(lam - {root / 1000})" for root in roots)
    result = cold_standby(1, 1, "exponential(rate=1)").breakeven(product, {"lam": (0, 100)})
    assert [value for value, _ in found(result)] == close([root / 1000 for root in sorted(roots)])


@pytest.mark.parametrize(
    ("measure", "name", "target", "place"),
    [
        ("(x - 3.3)^2", "x", 0, 3.3),
        ("abs(x - 3.3)", "x", 0, 3.3),
        ("availability*unavailability", "lam", 0.25, 0.2),
    ],
)
def test_a_tangent_touches_but_does_not_cross(unit, measure, name, target, place):
    result = unit().breakeven(measure, {name: (0.01, 7)}, target=target)
    assert found(result) == []
    assert list(result.cutoffs[0].touches) == [close(place, 1e-5)]


@pytest.mark.parametrize(
    ("measure", "name", "place"),
    [
        ("1/(x - 3.3)", "x", 3.3),
        ("abs(x - 3.3)/(x - 3.3)*(x + 1)", "x", 3.3),
        ("1/profit", "lam", 0.05),
        ("1/(availability - 0.3)", "lam", 7 / 15),
    ],
)
def test_a_pole_or_a_jump_is_no_crossing(unit, measure, name, place):
    result = unit().breakeven(measure, {name: (0, 7)})
    assert found(result) == []
    stretches = [s for s in result.cutoffs[0].stretches if s.side != "undefined"]
    assert {s.side for s in stretches} == {"above", "below"}
    assert stretches[0].end == close(place, 1e-8)
    assert not result.cutoffs[0].touches


def test_a_jump_from_infinity_is_no_crossing(unit):
    result = unit().breakeven("1/max(0, x - 3.3 + abs(x - 3.3)/(x - 3.3))", {"x": (0, 7)}, target=2)
    assert (found(result), result.cutoffs[0].jumps) == ([], (close(3.3),))


def test_a_crossing_beside_a_faint_pole_is_found(unit):
    result = unit().breakeven("1 + 1e-5/(x - 3.3)", {"x": (0, 7)})
    assert found(result) == [(close(3.3 - 1e-5), "falling")]


def test_a_steep_crossing_is_no_jump(unit):
    result = unit().breakeven("(x - 3.3)/sqrt(abs(x - 3.3) + 1e-300)", {"x": (0, 7)})
    assert found(result) == [(close(3.3), "rising")]


@pytest.mark.parametrize(("ends", "direction"), [((0.05, 1), "falling"), ((0, 0.05), "falling")])
def test_a_crossing_at_an_end_counts(unit, ends, direction):
    assert found(unit().breakeven("profit", {"lam": ends})) == [(0.05, direction)]


def test_a_range_of_many_decades_hides_nothing(unit):
    result = unit().breakeven("(x - 2e-9)*(x - 3e-9)*(x - 5e4)", {"x": (1e-12, 1e9)})
    assert [value for value, _ in found(result)] == close([2e-9, 3e-9, 5e4])


def test_an_availability_of_twelve_nines_is_located_to_nine_digits(unit):
    result = unit().breakeven("availability", {"lam": (0, 1)}, target=0.999999999999)
    assert found(result) == [(close(1e-12 / (1 - 1e-12) / 5), "falling")]


def test_an_infinite_mtsf_at_a_rate_of_zero_is_above_any_target(unit):
    result = unit().breakeven("mtsf", {"lam": (0, 1)}, target="1 year")
    assert found(result) == [(close(1 / 8760), "falling")]


def test_with_no_crossing_the_side_is_told(cli, air):
    outcome = cli("breakeven", air, "--measure", "profit", "--vary", "K2=0:100", "--json")
    assert (outcome.json["crossings"], outcome.json["side"]) == ([], "above")
    assert "stays above 0" in outcome.json["summary"]


def test_a_measure_that_lies_on_the_target_is_said_to(unit):
    stretches = unit().breakeven("max(0, x - 3.3)", {"x": (0, 7)}).cutoffs[0].stretches
    assert [(s.side, s.end) for s in stretches] == [("equal", close(3.3, 1e-8)), ("above", 7)]


def test_an_invalid_part_of_the_range_is_reported_and_the_rest_searched(unit):
    result = unit().breakeven("profit", {"lam": (-1, 1)})
    assert found(result) == [(close(0.05), "falling")]
    assert "It has no value while lam is below 0." in result.summary
    assert "cannot be negative" in result.warnings[0]


def test_a_second_parameter_gives_a_table_of_cutoffs(cli, air):
    outcome = cli(
        *("breakeven", air, "--measure", "profit", "--json"),
        *("--vary", "K0=1000,2000", "--vary", "K2=0:1e4"),
    )
    solved = example("air-conditioning").solve()
    others = 100 * solved["busy_compressor"] + 50 * solved["busy_pump"]
    for row, revenue in zip(outcome.json["cutoffs"], (1000, 2000), strict=True):
        assert row["at"] == {"K0": revenue}
        wanted = (revenue * solved["availability"] - others) / solved["busy_blower"]
        assert row["crossings"] == [{"value": close(wanted), "direction": "falling"}]


def test_a_count_crosses_at_the_first_whole_number_that_reaches_the_target(spares):
    result = spares().breakeven("availability", {"n": (1, 9)}, target=0.999)
    first = next(n for n in range(1, 9) if spares.unavailability(n) < 0.001)
    assert found(result) == [(first, "rising")]


def test_an_erlang_shape_is_a_whole_number():
    # With a cold spare, MTSF = (1 + 1/(1 - g))/lam, where g is the repair's transform at lam.
    mtsf = [(1 + 1 / (1 - (1 + 0.5 / k) ** -k)) / 0.1 for k in (3, 4)]
    model = cold_standby(2, 0.1, "erlang(k=2, mean=5)")
    result = model.breakeven("mtsf", {"repair.k": (1, 12)}, target=sum(mtsf) / 2)
    assert found(result) == [(4, "falling")]


def test_a_numerical_answer_crosses_where_the_exact_one_does(unit):
    model = unit("weibull(shape=2, mean=m)")
    result = model.breakeven("profit", {"m": (0, 90)}, method="numerical")
    assert found(result) == [(close(25, 1e-5), "falling")]
    assert "It has no value at m = 0." in result.summary


def test_a_simulated_crossing_carries_an_error_that_covers_the_truth(unit):
    model = unit("weibull(shape=2, mean=m)")
    result = model.breakeven("profit", {"lam": (0.01, 0.2)}, method="simulation", seed=3)
    (crossing,) = result.crossings
    assert abs(crossing.value - 0.05) <= 1.5 * crossing.error < 0.05 * 0.05


@pytest.mark.parametrize(
    ("measure", "vary", "message"),
    [
        ("proft", {"lam": "0:1"}, "Did you mean 'profit'"),
        ("profit", {"lamb": "0:1"}, "Did you mean 'lam'"),
        ("profit", {"repair": "0:1"}, "repair.mean"),
        ("profit", {"lam": "1:0"}, "the lower first"),
        ("profit", {"lam": "0:1:5"}, "Write LOW:HIGH"),
        ("profit", {"lam": (0, math.inf)}, "not a finite number"),
        ("profit", {"lam": "-2:-1"}, "no value in the range is valid"),
        ("profit", {}, "say what to vary"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(unit, measure, vary, message):
    with pytest.raises(InputError, match=message):
        unit().breakeven(measure, vary)


def test_a_crossing_below_the_rounding_of_one_is_found(unit):
    model = unit(m=1, measures={"gap": "1 - availability - 1e-14"})
    (crossing,) = model.breakeven("gap", {"lam": (0, 1)}).crossings
    assert crossing.value * 1e14 == close(1, 1e-9)


def test_a_crossing_that_rounding_hides_has_an_error_that_covers_it(unit):
    (crossing,) = unit(m=1).breakeven("2 - 2*availability - 2e-14", {"lam": (0, 1)}).crossings
    assert abs(crossing.value - 1e-14) <= crossing.error < 1e-12


def test_cut_offs_are_written_as_csv(cli, unit, tmp_path):
    (tmp_path / "unit.yaml").write_text(unit().export("diagram"))
    flags = ["--measure", "profit", "--vary", "lam=0:0.1", "--vary", "wage=100,400", "--csv", "-"]
    header, never, crossing = cli("breakeven", tmp_path / "unit.yaml", *flags).out.splitlines()
    assert (header, never) == ("wage,lam,error(lam),profit is", "100,,,always above")
    assert float(crossing.split(",")[1]) == close(100 / (400 * 5), 1e-12)
