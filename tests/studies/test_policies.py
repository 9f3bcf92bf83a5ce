import csv
from itertools import permutations

import pytest
from support.models import close

from regenpoint import InputError, Plant, compare
from regenpoint.studies import search

MEANS = {"a": 4.0, "b": 0.5, "c": 2.0, "d": 1.0}


def shop(groups="abc", order="fcfs", preempt="resume"):
    """Machines that fail at one rate and share a fitter. The quickest repair should come first."""
    return Plant(
        parameters={"lam": 0.2},
        equipment={
            name: {"failure_rate": "lam", "repair": f"exponential(mean={MEANS[name]})"}
            for name in groups
        },
        works_when=" or ".join(groups),
        fail_while_stopped=True,
        crews={"fitter": {"order": order, "preempt": preempt}},
        measures={"repairs": " + ".join(f"count({name})" for name in groups)},
    )


def test_the_best_order_is_the_shortest_repair_first():
    """Smith (1978): with equal failure rates, that rule keeps the most machines running."""
    found = shop(order=list("abc")).optimize("fitter.order", maximize="repairs")
    assert found.best == {"fitter.order": ["b", "c", "a"]}
    assert (found.search, found.proved) == ("exhaustive", True)
    values = [shop(order=list(order)).solve()["repairs"] for order in permutations("abc")]
    assert found.value == close(max(values), 1e-12)
    assert {"lcfs"} <= {ranked.policy["fitter.order"] for ranked in found.policies}


def test_a_search_finds_it_where_the_lists_are_too_many_to_try(monkeypatch):
    monkeypatch.setattr(search, "_MOST_LISTS", 2)
    monkeypatch.setattr(search, "_MOST_COSTLY_LISTS", 2)
    found = shop("abcd", order=list("abcd")).optimize("fitter.order", maximize="repairs")
    assert found.best == {"fitter.order": ["b", "d", "c", "a"]}
    assert (found.search, found.proved) == ("local", False)
    assert "A local search" in str(found)


def test_words_are_a_grid(tmp_path):
    orders = {"lcfs": "lcfs", "[c, b, a]": ["c", "b", "a"]}
    grids = {"fitter.order": "lcfs,[c, b, a]", "lam": [0.1, 0.3]}
    swept = shop(order="lcfs").sweep(grids, csv=tmp_path / "out.csv", measure="repairs")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["fitter.order"] for row in rows] == ["lcfs", "lcfs", "[c, b, a]", "[c, b, a]"]
    for row in rows:
        written = shop(order=orders[row["fitter.order"]]).set(lam=row["lam"])
        assert float(row["repairs"]) == close(written.solve()["repairs"], 1e-12)
    assert swept.plot().axes[0].get_xlabel() == "lam"


def test_standby_takes_words_and_shares(spares):
    def unavailability(share):
        return 0.04 * (1 + share) / (1 + 0.2 * (1 + share) + 0.04 * (1 + share))

    for grid, shares in (("cold,0.5,hot", (0, 0.5, 1)), ("0:1:3", (0, 0.5, 1))):
        swept = spares().sweep({"pump.standby": grid})
        assert swept["unavailability"].tolist() == close([*map(unavailability, shares)], 1e-12)
    found = compare(spares(), vary={"pump.standby": "hot,cold"}, measure="availability")
    assert found.winner == {"availability": "pump.standby = cold"}


def test_a_misspelt_word_is_not_passed_over_in_silence():
    found = shop(order="lcfs").optimize({"fitter.order": "lcfs,fifo2"}, maximize="repairs")
    assert "fifo2 was left out" in found.warnings[0]
    with pytest.raises(InputError, match="Did you mean 'fitter'"):
        shop(order="lcfs").optimize("fiter.order", maximize="repairs")


def test_simulated_policies_that_are_alike_cannot_be_told_apart(spares):
    orders = {"fitter.order": ["fcfs", "lcfs"]}
    found = spares(n=3).optimize(
        orders, maximize="availability", method="simulation", precision=0.1
    )
    assert "cannot be told apart" in found.summary
    assert not found.proved
