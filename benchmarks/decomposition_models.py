"""Plants that fall apart, and the same structures for RePyability and SCRAM."""

import xml.etree.ElementTree as ET
from itertools import pairwise

CV = 0.7


def mean_times(number):
    """The mean life and repair time of a unit. No two units are alike."""
    return 5000.0 + 7 * number, 8.0 + number / 100


def unit(number):
    life, repair = mean_times(number)
    return {"failure_rate": 1 / life, "repair": f"lognormal(mean={repair}, cv={CV})"}


def unavailability(number):
    life, repair = mean_times(number)
    return repair / (life + repair)


def pairs(count):
    return {
        "equipment": {f"u{n}": unit(n) for n in range(2 * count)},
        "works_when": " and ".join(f"(u{2 * n} or u{2 * n + 1})" for n in range(count)),
        "fail_while_stopped": True,
    }


def ladder_links(sections):
    """Two rails with a rung after each section but the last, and three links to a section."""
    nodes = [("in", "in"), *((f"a{n}", f"b{n}") for n in range(1, sections)), ("out", "out")]
    links = []
    for here, there in pairwise(nodes):
        links += [*zip(here, there, strict=True), *[there] * (there[0] != there[1])]
    return links


def ladder(sections):
    links = [
        {"between": list(ends), "via": f"u{n}"} for n, ends in enumerate(ladder_links(sections))
    ]
    return {
        "equipment": {f"u{n}": unit(n) for n in range(len(links))},
        "systems": {"ladder": {"connects": ["in", "out"], "links": links}},
        "fail_while_stopped": True,
    }


def wearing_series(count):
    equipment = {
        f"u{n}": {
            "life": f"weibull(shape={1 + n % 3}, mean={100 * life})",
            "repair": unit(n)["repair"],
        }
        for n, (life, _) in enumerate(map(mean_times, range(count)))
    }
    return {"equipment": equipment, "crews": {"shop": {}}}


def generators():
    """The unit sizes of the IEEE Reliability Test System, each with rates of its own."""
    sizes = [12] * 5 + [20] * 4 + [50] * 6 + [76] * 4 + [100] * 3 + [155] * 4 + [197] * 3
    sizes += [350, 400, 400]
    return {
        "equipment": {
            f"g{n}": {
                "output": size,
                "failure_rate": 1 / (1000 + 30 * n),
                "repair": f"exponential(mean={40 + n})",
            }
            for n, size in enumerate(sizes)
        },
        "delivers": " + ".join(f"g{n}" for n in range(len(sizes))),
        "demand": [round(1000 + 1850 * ((hour * 0.618034) % 1), 3) for hour in range(8736)],
        "fail_while_stopped": True,
    }


def fault_tree(path):
    """An Open-PSA fault tree as a plant: an event is a unit with that unavailability."""
    root = ET.parse(path).getroot()
    equipment = {}
    for event in root.iter("define-basic-event"):
        chance = float(event.find("float").get("value"))
        equipment[event.get("name")] = {
            "failure_rate": chance,
            "repair": f"exponential(rate={1 - chance})",
        }
    systems = {}
    for gate in root.iter("define-gate"):
        inputs = [part.get("name") for part in gate[0]] or [gate[0].get("name")]
        fails_with = {"and": len(inputs), "atleast": int(gate[0].get("min", 0))}.get(gate[0].tag, 1)
        systems[gate.get("name")] = f"at_least({len(inputs) - fails_with + 1}, {', '.join(inputs)})"
    return {"equipment": equipment, "systems": systems, "fail_while_stopped": True}
