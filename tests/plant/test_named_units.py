"""Random plants give the numbers of a brute-force chain in which every unit has a name."""

import random

import pytest
from references.named_units import Crew, Group, Mode, NamedUnits
from support.models import close

import regenpoint


def random_groups(rng, most_phases):
    groups = {}
    for name in "abcd"[: rng.choice([1, 2, 2, 3, 3, 4])]:
        units = rng.choice([1, 1, 2, 2, 3])
        modes = {
            mode: Mode(rng.uniform(0.02, 0.4), rng.randint(1, most_phases), rng.uniform(0.3, 3))
            for mode in "xy"[: rng.choice([1, 1, 2])]
        }
        main = rng.choice(list(groups)) if groups and rng.random() < 0.3 else None
        groups[name] = Group(units, rng.randint(1, units), rng.choice([0, 0.3, 1]), main, modes)
    return dict(rng.sample(list(groups.items()), len(groups)))


def served_by(groups, crew):
    return [(g, m) for g in groups for m, mode in groups[g].modes.items() if mode.crew == crew]


def random_crews(rng, groups):
    names = ["fitter", "sparks"][: rng.choice([0, 1, 1, 1, 1, 2, 2])]
    for group in groups.values():
        for mode in group.modes.values():
            mode.crew = rng.choice(names) if names else None
    crews = {}
    for name in (name for name in names if served_by(groups, name)):
        listed = sorted({rng.choice([g, f"{g}.{m}"]) for g, m in served_by(groups, name)})
        order = rng.choice(["fcfs", "lcfs", "critical_first", rng.sample(listed, len(listed))])
        crews[name] = Crew(
            rng.choice([1, 1, 2, 3]), order, rng.choice(["none", "resume", "restart"])
        )
    return crews


def random_condition(rng, names):
    if len(names) == 1:
        return names[0]
    cut = rng.randint(1, len(names))
    parts = [*names[:cut], *([random_condition(rng, names[cut:])] if names[cut:] else [])]
    return (rng.randint(1, len(parts)), *parts)


def condition_text(condition):
    if isinstance(condition, str):
        return condition
    least, *parts = condition
    texts = [condition_text(part) for part in parts]
    if 1 < least < len(parts):
        return f"at_least({least}, {', '.join(texts)})"
    return "(" + (" or " if least == 1 else " and ").join(texts) + ")"


def random_reference(seed, most_phases):
    rng = random.Random(seed)
    groups = random_groups(rng, most_phases)
    needed = rng.sample(list(groups), max(1, len(groups) - (rng.random() < 0.15)))
    return NamedUnits(
        groups, random_crews(rng, groups), random_condition(rng, needed), rng.random() < 0.4
    )


def as_plant(reference, measures):
    def group_keys(group):
        modes = {
            name: {
                "failure_rate": mode.rate,
                "repair": f"erlang(k={mode.phases}, mean={mode.mean})"
                if mode.phases > 1
                else f"exponential(mean={mode.mean})",
            }
            for name, mode in group.modes.items()
        }
        keys = {"units": group.units, "need": group.need, "standby": group.standby, "modes": modes}
        return keys | ({"backs_up": group.backs_up} if group.backs_up else {})

    crews = {
        name: {**vars(crew), "serves": [f"{g}.{m}" for g, m in served_by(reference.groups, name)]}
        for name, crew in reference.crews.items()
    }
    return regenpoint.Plant(
        equipment={name: group_keys(group) for name, group in reference.groups.items()},
        works_when=condition_text(reference.works_when),
        fail_while_stopped=reference.fail_while_stopped,
        measures=measures,
        **({"crews": crews} if crews else {}),
    )


@pytest.mark.parametrize("most_phases", [1, 2])
def test_random_plants_equal_the_chain_of_named_units(most_phases):
    compared = 0
    for seed in range(150):
        reference = random_reference(seed, most_phases)
        if solved := reference.solve(most_states=300):
            expected, terms = solved
            measures = {f"m{number}": term for number, term in enumerate(terms)}
            expected |= {name: terms[term] for name, term in measures.items()}
            found = as_plant(reference, measures).solve().measures
            assert {name: found[name] for name in expected} == close(expected, 1e-9), seed
            compared += 1
    assert compared >= 60
