import copy
import copyreg
import inspect
import pickle
import re
import warnings
from threading import Event

import pytest
from support.models import close, cold_standby

import regenpoint
from regenpoint.errors import InputError
from regenpoint.frontend import example_path, spelled_as_flags

MODEL = cold_standby(1, 0.5, "deterministic(2)")
DOUBTED = regenpoint.Diagram(
    parameters={"lam": 0.5},
    uncertainty={"lam": "gamma(shape=4, mean=0.5)"},
    states={"a": "up", "b": "failed"},
    transitions=[{"from": "a", "to": "b", "rate": "lam"}, {"from": "b", "to": "a", "rate": 1}],
)
LONG_CALLS = {
    "solve": MODEL.solve,
    "simulate": lambda **options: MODEL.simulate(jobs=1, **options),
    "verify": lambda **options: MODEL.verify(jobs=1, **options),
    "transient": lambda **options: MODEL.transient([1, 2], **options),
    "sweep": lambda **options: MODEL.sweep({"lam": [1, 2]}, **options),
    "breakeven": lambda **options: MODEL.breakeven("mtsf", {"lam": (0.1, 2)}, target=1, **options),
    "optimize": lambda **options: MODEL.optimize({"lam": (1, 2)}, maximize="mtsf", **options),
    "sensitivity": MODEL.sensitivity,
    "compare": lambda **options: regenpoint.compare(MODEL, MODEL.set(lam=1), **options),
    "uncertainty": lambda **options: DOUBTED.uncertainty(draws=200, **options),
    "derive": MODEL.derive,
    "report": MODEL.report,
    "fit": lambda **options: regenpoint.fit(
        {"duration": [1, 2, 3, 4], "kind": "aabb"}, by="kind", family="exponential", **options
    ),
}


@pytest.mark.parametrize("name", LONG_CALLS)
def test_every_long_call_can_be_cancelled_before_it_starts(name):
    stop = Event()
    stop.set()
    with pytest.raises(regenpoint.Cancelled):
        LONG_CALLS[name](cancel=stop)


@pytest.mark.parametrize(
    "name", ["sweep", "breakeven", "optimize", "sensitivity", "compare", "derive", "fit", "report"]
)
def test_a_long_call_stops_once_it_is_cancelled(name):
    shares = []
    with pytest.raises(regenpoint.Cancelled):
        LONG_CALLS[name](progress=shares.append, cancel=lambda: bool(shares))
    assert len(shares) == 1
    assert 0 <= shares[0] <= 1


def test_a_keyword_that_a_call_does_not_take_is_refused():
    with pytest.raises(TypeError, match="Did you mean 'precision'"):
        MODEL.solve(presision=0.1)
    with pytest.raises(TypeError, match="'method'"):
        MODEL.simulate(method="markov")


def test_help_shows_the_shared_keywords():
    assert inspect.signature(MODEL.sweep).parameters["precision"].default == 0.01
    assert "method" not in inspect.signature(MODEL.simulate).parameters


def test_solve_gives_only_the_measures_asked_for(cli):
    solution = MODEL.solve(measure="availability")
    assert solution.measures == {"availability": close(0.5)}
    assert solution.time_in_state is None
    path = example_path("centrifuge")
    whole = cli("solve", path, "--json").json
    some = cli("solve", path, "--measure", "profit", "--measure", "mtsf", "--json").json
    assert some["measures"] == close({m: whole["measures"][m] for m in ("profit", "mtsf")})
    assert not {"time_in_state", "regeneration_states"} & some.keys()
    assert "--measure: unknown measure 'mtfs'" in cli("solve", path, "--measure", "mtfs").err


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Leave out --method, or choose", "Leave out method=, or choose"),
        ("Give --date-order dmy (day first)", "Give date_order='dmy' (day first)"),
        ("Give --decimal point or --decimal comma", "Give decimal='point' or decimal='comma'"),
        ("Add --set mu=VALUE. Then run", "Add set={'mu': VALUE}. Then run"),
        ("as with --zero-as '30 s'", "as with zero_as='30 s'"),
        ("name it with -o FILE, or use --force", "name it with output=FILE, or use force=True"),
        ("--fill needs --into, the model", "fill= needs into=, the model"),
        ("the model's unit '--x y' is a--b", "the model's unit '--x y' is a--b"),
        ("Run: regenpoint solve m.yaml --json", "Run: regenpoint solve m.yaml --json"),
    ],
)
def test_a_message_names_options_as_its_reader_types_them(flags, keywords):
    assert str(InputError(flags)) == keywords
    with spelled_as_flags():
        assert str(InputError(flags)) == flags


def test_a_python_caller_reads_no_flags():
    with pytest.raises(InputError, match=r"^method: unknown method"):
        MODEL.solve(method="guess")
    with pytest.raises(InputError, match="Leave out method=,"):
        MODEL.solve(method="markov")
    log = {"down": ["2024-01-01", "2024-02-01"], "up": ["2024-01-02", "2024-02-03"]}
    window = {"since": "2024-01-01", "until": "2025-01-01"}
    fitted = regenpoint.fit(log, start="down", end="up", family="exponential", **window)
    assert "With no unit=," in " ".join(fitted.notes)
    assert not re.search(r"--[a-z]", str(fitted))


def test_results_pickle_without_a_pickler_for_the_whole_interpreter():
    solution = MODEL.solve()
    assert type(vars(int)) not in copyreg.dispatch_table
    assert pickle.loads(pickle.dumps(solution.measures)) == copy.deepcopy(solution).measures


def test_warnings_point_at_the_caller_and_none_is_from_numpy():
    model = regenpoint.Diagram(
        parameters={"x": 0},
        states={"u": "up", "d": "failed"},
        transitions=[
            {"from": "u", "to": "d", "rate": "sqrt(x)"},
            {"from": "d", "to": "u", "rate": 1},
        ],
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.sensitivity()
    assert {(one.category, one.filename) for one in caught} == {
        (regenpoint.RegenpointWarning, __file__)
    }
