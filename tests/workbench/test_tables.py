"""An edit in a table or by a slider changes one value of the text, and nothing else."""

import pytest
from support.models import close

import regenpoint
from regenpoint import InputError
from regenpoint.frontend import entries, example_path
from regenpoint.workbench import tables
from regenpoint.workbench.columns import SECTIONS
from regenpoint.workbench.sliders import numbers_in

TEXT = """# Our pump house
time_unit: h
equipment:
  pump:  # duty and standby
    units: 2
    standby: cold  # since the rebuild
    failure_rate: 1/(500 h)
    repair: lognormal(mean=8 h, cv=0.5)
  fan: {failure_rate: 2/year, repair: exponential(mean=4)}
crews:
  fitter: {order: [fan, pump]}
measures:
  jobs: count(pump)  # for the budget
"""
YAML_EXAMPLES = [p for p in map(example_path, regenpoint.examples()) if p.suffix == ".yaml"]
EQUIPMENT, PUMP, FAN = SECTIONS[0], ("equipment", "pump"), ("equipment", "fan")


def cells(text):
    return {row.path[-1]: row.cells for row in tables.rows(entries(text), EQUIPMENT)}


def test_rates_and_laws_are_shown_as_an_engineer_states_them():
    pump, fan = cells(TEXT).values()
    assert (pump["mtbf"], pump["mttr"], pump["crew"]) == ("500 h", "8 h", "fitter")
    assert (fan["mtbf"], fan["failure_rate"], fan["mttr"]) == ("", "2/year", "4")


@pytest.mark.parametrize(
    ("path", "column", "typed", "old", "new"),
    [
        (PUMP, "mtbf", " 1 year", "1/(500 h)", "1/(1 year)"),
        (PUMP, "mttr", "12 h", "mean=8 h", "mean=12 h"),
        (PUMP, "standby", "", "standby: cold  # since", "# since"),
        (PUMP, "need", "2", "cv=0.5)\n", "cv=0.5)\n    need: 2\n"),
        (FAN, "repair", "uniform(1, 2)", "exponential(mean=4)", "uniform(1, 2)"),
        (FAN, "failure_rate", "", "failure_rate: 2/year, ", ""),
        (FAN, "repair", "", ", repair: exponential(mean=4)", ""),
        (FAN, "units", "1}, x: {#", "mean=4)}", 'mean=4), units: "1}, x: {#"}'),
        (("crews", "fitter"), "order", "pump,fan", "[fan, pump]", "[pump, fan]"),
        (("measures", "jobs"), "value", "2*count(fan)", "count(pump)", "2*count(fan)"),
    ],
)
def test_an_edit_changes_only_its_own_value(path, column, typed, old, new):
    assert tables.with_cell(TEXT, path, column, typed) == TEXT.replace(old, new)


def test_a_new_name_is_followed_by_its_mentions_but_not_by_comments():
    renamed = tables.with_cell(TEXT, PUMP, "name", "feed")
    assert renamed == TEXT.replace("pump", "feed").replace("Our feed", "Our pump")
    with pytest.raises(InputError, match="in use"):
        tables.with_cell(TEXT, PUMP, "name", "fan")


def test_a_second_crew_takes_its_equipment_from_the_first():
    text = tables.with_cell(TEXT.replace("order: [fan, pump]", "size: 1"), FAN, "crew", "wireman")
    assert [row["crew"] for row in cells(text).values()] == ["fitter", "wireman"]
    assert regenpoint.loads(text).solve().states
    assert "wireman" not in tables.with_cell(text, FAN, "crew", "fitter")


def test_rows_and_modes_are_added_and_removed():
    text = "equipment:\n  fan: {failure_rate: 0.01, repair: exponential(mean=4)}  # old\n"
    for grown in (tables.with_row(text, EQUIPMENT), tables.with_mode(text, FAN)):
        assert "# old" in grown
        assert regenpoint.loads(grown).solve()["mtsf"] == close(1 / (0.01 + 1e-4))
    assert (
        tables.without_row(tables.with_row(text, EQUIPMENT), ("equipment", "equipment_1")) == text
    )
    assert "fan" not in tables.without_row(TEXT, FAN)


@pytest.mark.parametrize(
    ("path", "column", "typed"),
    [(PUMP, "mtbf", "lots"), (FAN, "failure_rate", "-1"), (FAN, "need", "x")],
)
def test_a_problem_marks_the_cell_that_causes_it(path, column, typed):
    text = tables.with_cell(TEXT, path, column, typed)
    with pytest.raises(InputError) as refused:
        regenpoint.loads(text)
    found = entries(text)
    marks = tables.marks(found, tables.rows(found, EQUIPMENT), refused.value.problems)
    assert {row: list(marked) for row, marked in marks.items()} == {path: [column]}


def test_a_slider_keeps_the_unit_and_the_law():
    numbers = numbers_in(TEXT, entries(TEXT))
    assert {label: number.value for label, number in numbers.items()} == {
        "pump units": 2,
        "pump MTBF": 500,
        "pump repair mean": 8,
        "pump repair cv": 0.5,
        "fan failure rate": 2,
        "fan repair mean": 4,
    }
    assert numbers["pump MTBF"].replaced(TEXT, 650.0) == TEXT.replace("500 h", "650 h")
    assert numbers["pump units"].scale() == (1, 6, 1)


@pytest.mark.parametrize("path", YAML_EXAMPLES, ids=lambda path: path.stem)
def test_retyping_every_cell_of_an_example_leaves_its_numbers_as_they_were(path):
    text = original = path.read_text(encoding="utf-8")
    for section in tables.sections(entries(text)):
        for row in tables.rows(entries(original), section):
            for column in row.editable:
                if row.cells[column] and column != "name":
                    text = tables.with_cell(text, row.path, column, row.cells[column])
    assert regenpoint.loads(text).numbers == regenpoint.loads(original).numbers
    assert text.count("#") == original.count("#")
