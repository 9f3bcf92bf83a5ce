"""A file that means something else than it seems to is warned of, and its mended form is not."""

import pytest

import regenpoint

FAILS = "failure_rate: 0.001, repair: exponential(mean=20)"
DIESEL = f"{FAILS}, standby: cold, backs_up: pump"
BEARING = "bearing: {life: 'weibull(shape=3, mean=20000)', repair: exponential(mean=200)}"
TESTED = f"{FAILS}, hidden: true, test_every: 100"
SERVICE = f"{FAILS}, maintenance: {{every: 500, time: deterministic(4)}}"


def plant(rest="", **groups):
    lines = "".join(f"  {name}: {{{keys}}}\n" for name, keys in groups.items())
    return f"time_unit: h\nequipment:\n{lines}{rest}\n"


def trip(cause="failure_rate: 0.001"):
    return plant(c=f"modes: {{trip: {{{cause}, repair: exponential(mean=1)}}, {BEARING}}}")


def limit(first="after: repair"):
    return f"""
activities: {{repair: exponential(rate=0.5), swap: exponential(rate=1), limit: deterministic(5)}}
states: {{S0: up, S1: up, S2: up, S3: failed, S4: failed}}
transitions:
  - {{from: S0, to: S1, rate: 0.05}}
  - {{from: S1, to: S0, {first}}}
  - {{from: S1, to: S2, after: limit}}
  - {{from: S1, to: S3, rate: 0.05}}
  - {{from: S2, to: S0, after: swap}}
  - {{from: S2, to: S4, rate: 0.05}}
  - {{from: S3, to: S1, {first}}}
  - {{from: S3, to: S4, after: limit}}
  - {{from: S4, to: S1, after: swap}}
"""


def network(node):
    links = f"[{{between: [x, y], via: a}}, {{between: [x, m], via: b}}, {{between: [{node}, y]}}]"
    return plant(f"systems: {{n: {{connects: [x, y], links: {links}}}}}", a=FAILS, b=FAILS)


TRAIN = plant("works_when: motor and pump or diesel", motor=FAILS, pump=FAILS, diesel=DIESEL)
HOT = plant("delivers: t\ndemand: 100", t=f"{FAILS}, units: 2, standby: hot, output: 50")
MOTOR_AND_PUMP = f"{{motor: {{{FAILS}}}, pump: {{{FAILS}, output: 50}}}}"


def trains(delivers, keys=""):
    train = f"{{copies: 3, {keys}equipment: {MOTOR_AND_PUMP}}}"
    return f"systems: {{train: {train}}}\ndelivers: {delivers}\n"


def by_copy(delivers):
    """The end of ``trains``, and the same with the product taken within each copy."""
    inner = "}}, systems: {running: motor and pump}}}\ndelivers: 50 * train.running"
    return ", output: 50}}}}\ndelivers: " + delivers, inner


# The source, what the warning says, and a change to the source that follows its advice.
CASES = [
    (
        TRAIN,
        "'systems: {train: motor and pump}'",
        "pump}",
        "train}\nsystems: {train: motor and pump}",
    ),
    (
        plant("works_when: at_least(2, pump, b, diesel)", pump=FAILS, b=FAILS, diesel=DIESEL),
        "stays idle while b is out",
        "cold",
        "hot",
    ),
    (plant("works_when: pump and d", pump=FAILS, d=DIESEL), "needs it even while", " and ", " or "),
    (plant("works_when: pump ", pump=FAILS, d=DIESEL), "never helps", "pump \n", "pump or d\n"),
    (
        plant(t=f"{FAILS}, units: 2, standby: hot, capacity: 0.5"),
        "write 'output: 0.5'",
        "capacity: 0.5}",
        "need: 2, output: 0.5}\ndelivers: t",
    ),
    (
        plant("works_when: a or b", a=f"{FAILS}, capacity: 0.5", b=f"{FAILS}, capacity: 0.5"),
        "read as a partial failure",
        "capacity",
        "online: true, capacity",
    ),
    (plant(a=f"{FAILS}, capacity: 0"), "counts as working", ", capacity: 0", ""),
    (trip(), "c.bearing occurs 94 times less often", "mean=1)", "mean=1), renews: mode"),
    (trip("life: rayleigh(900)"), "over 100 times less", "mean=1)", "mean=1), renews: unit"),
    (trains("train.pump"), "goes on while train.motor is out", *by_copy("train.pump")),
    (
        trains("train.motor * train.pump"),
        "adds up train.motor and train.pump over all copies first",
        *by_copy("train.motor * train.pump"),
    ),
    (
        trains("min(50 * train.motor, train.pump)", "need: 2, "),
        "fewer than the 2 copies",
        "delivers",
        "works_when: train\ndelivers",
    ),
    (
        f"equipment: {MOTOR_AND_PUMP}\nsystems: {{feed: motor and pump}}\ndelivers: pump\n",
        "multiply it by feed",
        "delivers: pump",
        "delivers: feed * pump",
    ),
    (HOT, "raise 'need'", "units: 2", "units: 2, need: 2"),
    (plant("delivers: t\ndemand: 100", t=FAILS), "always falls short", "s: t", "s: 100*t"),
    (
        plant("works_when: pump or d", pump=FAILS, d=f"{DIESEL}, hidden: true, test_every: 100"),
        "cannot occur while it waits",
        "cold",
        "hot",
    ),
    (plant(a=FAILS.replace("0.001", "2000")), "write 1/(2000)", "2000", "1/2000"),
    (plant("crews: {c: {}}", a="failure_rate: 1, repair: 0"), "has no work", "crews: {c: {}}", ""),
    (
        plant(v=f"{TESTED}, units: 2, standby: hot, test: {{time: deterministic(2)}}"),
        "'stagger: true'",
        "test: {",
        "test: {stagger: true, ",
    ),
    (
        plant("works_when: a or b", a=SERVICE, b=SERVICE),
        "a and b out together",
        "b\n",
        "b\ncrews: {c: }",
    ),
    (network("mm"), "leads through b", "mm", "m"),
    (limit(), "add 'restart: limit'", "S3, to: S1,", "S3, to: S1, restart: limit,"),
    (limit("rate: 0.5"), "S3 -> S1 ends one job", "S3, to: S1,", "S3, to: S1, restart: all,"),
]


def warnings(source):
    return regenpoint.loads(source)._description.warnings


@pytest.mark.parametrize(("source", "said", "old", "new"), CASES, ids=[case[1] for case in CASES])
def test_the_warning_goes_when_its_advice_is_followed(source, said, old, new):
    assert said in warnings(source)[0]
    assert warnings(source.replace(old, new)) == ()


@pytest.mark.parametrize("name", regenpoint.examples())
def test_no_shipped_example_is_warned_of(name):
    assert regenpoint.example(name)._description.warnings == ()


def test_a_rare_reset_or_a_longer_job_may_renew_the_unit():
    assert (
        warnings(trip("failure_rate: 1e-5"))
        == warnings(trip().replace("mean=1)", "mean=900)"))
        == ()
    )


@pytest.mark.parametrize(
    ("source", "measure", "as_read"),
    [(TRAIN, "unavailability", None), (limit(), "availability", 0.992451836)],
)
def test_every_answer_carries_the_warning(cli, write, source, measure, as_read):
    path = write(source)
    found = cli("solve", path, "--json").json
    assert found["warnings"] == list(warnings(source))
    assert as_read is None or found["measures"][measure] == pytest.approx(as_read, abs=1e-9)
    assert warnings(source)[0] in cli("transient", path, "--at", 10).err
    assert warnings(source)[0] in cli("simulate", path, "--budget", 1e5, "--jobs", 1).err


def test_the_assumptions_name_a_system_that_does_not_stop_the_plant(write):
    source = trains("min(50 * train.motor, train.pump)")
    sentence = "train: only reported. The plant does not need such a system as a whole."
    assert sentence in regenpoint.load(write(source)).solve().assumptions
    needed = regenpoint.load(write(f"{source}works_when: train"))
    assert sentence not in needed.solve().assumptions
