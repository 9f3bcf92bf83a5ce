"""Importance measures and cut sets against their definitions, by enumeration."""

from itertools import combinations, product
from math import factorial, gamma, inf, prod

import pytest
from support.decomposition import unit
from support.models import close

import regenpoint
from regenpoint import InputError, Plant
from regenpoint.methods.decomposition.simulated_importance import SimulatedGroups
from regenpoint.methods.options import Options

NAMES = "abcde"
RULES = {
    "(a or b) and at_least(2, c, d, e)": lambda a, b, c, d, e: (a or b) and c + d + e >= 2,
    "a and d or b and e or c and (a and e or b and d)": lambda a, b, c, d, e: (
        (a and d) or (b and e) or (c and ((a and e) or (b and d)))
    ),
    "a or (b and c) or (b and d)": lambda a, b, c, d, e: a or (b and (c or d)),
}
LOADS = dict(zip(NAMES, (0.1, 0.2, 0.05, 0.3, 0.15), strict=True))


def plant_and_chances(rule, shared, life="exponential(mean=100)"):
    """With ``shared``, one repairer takes the last first and resumes: a product form."""
    equipment = {
        n: {"life": life, "repair": f"exponential(mean={100 * x})"} for n, x in LOADS.items()
    }
    crews = {"fitter": {"order": "lcfs", "preempt": "resume"}} if shared else None
    weights = {
        true: prod(x for x, t in zip(LOADS.values(), true, strict=True) if not t)
        * (factorial(true.count(False)) if shared else 1)
        for true in product([False, True], repeat=5)
    }
    plant = Plant(equipment=equipment, crews=crews, works_when=rule, fail_while_stopped=True)
    return plant, {true: weight / sum(weights.values()) for true, weight in weights.items()}


def minimal_cut_sets(works):
    found = []
    for lost in (lost for size in range(6) for lost in combinations(range(5), size)):
        if not works(*(n not in lost for n in range(5))) and not any(
            {*s} <= {*lost} for s in found
        ):
            found.append(lost)
    return found


def by_definition(works, chances, n):
    def stopped(held=None):
        return sum(
            p
            for t, p in chances.items()
            if not works(*t[:n], t[n] if held is None else held, *t[n + 1 :])
        )

    sets = [own for own in minimal_cut_sets(works) if n in own]
    out = sum(p for t, p in chances.items() if any(not any(t[m] for m in own) for own in sets))
    return {
        "birnbaum": stopped(False) - stopped(True),
        "criticality": 1 - stopped(True) / stopped(),
        "raw": stopped(False) / stopped(),
        "rrw": stopped() / stopped(True) if stopped(True) else inf,
        "fussell_vesely": out / stopped(),
    }


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("rule", RULES)
def test_measures_and_cut_sets_follow_their_definitions(rule, shared):
    plant, chances = plant_and_chances(rule, shared)
    found, sets = plant.importance(), plant.cutsets(limit=3)
    for n, name in enumerate(NAMES):
        assert dict(found[name]) == pytest.approx(by_definition(RULES[rule], chances, n), rel=1e-9)
    assert [*found.importance] == sorted(
        NAMES, key=lambda name: -round(found[name]["criticality"], 9)
    )
    expected = {
        tuple(NAMES[n] for n in own): sum(
            p for t, p in chances.items() if not any(t[n] for n in own)
        )
        for own in minimal_cut_sets(RULES[rule])
    }
    assert sets.count == len(expected)
    assert [own.probability for own in sets.sets] == close(sorted(expected.values())[::-1][:3])
    assert all(own.probability == close(expected[own.groups]) for own in sets.sets)


def test_a_plant_that_is_simulated_whole_has_true_errors():
    rule = list(RULES)[1]
    plant, chances = plant_and_chances(rule, True, f"weibull(shape=2, scale={100 / gamma(1.5)})")
    description = plant._description
    groups = SimulatedGroups(description.system, {}, Options(precision=0.02))
    values, errors = groups.importance()
    for place, name in enumerate(groups.rule.names):
        for measure, value in by_definition(RULES[rule], chances, NAMES.index(name)).items():
            assert abs(values[measure][place] - value) < 2 * errors[measure][place] < 0.3 * value
    table = groups.cut_sets(1)
    assert (table.total, {groups.rule.names[n] for n in table.sets[0]}) == (4, {"d", "e"})


def test_a_small_birnbaum_importance_keeps_its_digits():
    equipment = {name: unit(1e-7) for name in "abc"} | {"d": unit(0.5)}
    plant = Plant(equipment=equipment, works_when="(a or b or c) and d", fail_while_stopped=True)
    assert plant.importance()["a"]["birnbaum"] == close(0.5e-14)


def test_cut_sets_are_counted_without_listing_them():
    trains = [" and ".join(f"u{train}_{n}" for n in range(10)) for train in range(25)]
    equipment = {f"u{t}_{n}": unit(0.01 + n / 100) for t in range(25) for n in range(10)}
    plant = Plant(equipment=equipment, works_when=" or ".join(trains), fail_while_stopped=True)
    found = plant.cutsets(limit=2)
    assert found.to_dict()["count"] == 10**25
    assert [own.probability for own in found.sets] == close([0.1**25, 0.1**24 * 0.09])


def test_commands_print_plot_and_refuse(cli, write, tmp_path):
    path = write(
        "equipment:\n  a: {failure_rate: 1, repair: exponential(mean=1)}\n"
        "  b: {failure_rate: 1, repair: exponential(mean=1)}\n"
        "works_when: a or b\nfail_while_stopped: true\n"
    )
    measures = cli("importance", path, "--json", "--plot", tmp_path / "i.svg").json["importance"]
    assert measures["a"] == {
        "birnbaum": 0.5,
        "criticality": 1,
        "raw": 2,
        "rrw": "inf",
        "fussell_vesely": 1,
    }
    sets = cli("cutsets", path, "--json", "--plot", tmp_path / "c.svg").json
    assert (sets["count"], sets["sets"]) == (1, [{"groups": ["a", "b"], "probability": 0.25}])
    assert all("<svg" in (tmp_path / name).read_text() for name in ("i.svg", "c.svg"))
    assert "--limit is -1" in cli("cutsets", path, "--limit", "-1").err
    with pytest.raises(InputError, match="needs a plant"):
        regenpoint.example("air-conditioning").importance()
