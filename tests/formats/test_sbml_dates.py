"""Events and piecewise formulas must run as libRoadRunner runs them, read or written."""

import libsbml
import numpy as np
import pytest
import roadrunner

import smokelib as sl

pytestmark = pytest.mark.filterwarnings("error")
TIMES = np.linspace(0, 20, 21)
VALUES = {"b": 0.4, "g": 0.1, "flag": 0, "t1": 4.5, "t2": 12.25}


def event(trigger, delay=None, fresh=True, at_trigger=True, persistent=True, **sets):
    return trigger, delay, fresh, at_trigger, persistent, sets


@pytest.fixture
def dated(document):
    def made(events=(), uptake="b*P*S", rules=(), assigned=(), **values):
        return document(VALUES | values, assigned, rules, uptake, events=events)

    return made


def by_roadrunner(text):
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-14
    return np.array(runner.simulate(0, 20, 21, ["P", "S"]))


def assert_runs_as(model, text):
    np.testing.assert_allclose(sl.simulate(model, TIMES)[["P", "S"]], by_roadrunner(text), 1e-6)


TABLE = ", ".join(f"{0.1 + k % 3 / 5}, time < {(k + 1) / 2}" for k in range(38))
CASES = {
    "one event": {"events": [event("time > 10", b="0.05")]},
    "out of order": {"events": [event("t2 <= time", b="0.9", g="0.3"), event("time >= t1", b="0")]},
    "built on the last": {
        "events": [event("time >= t1", b="b/2"), event("time >= t2", b="b + g", g="b*time/30")]
    },
    "a span": {"events": [event("time >= t1 && time < t2 && flag == 0", g="0.5")]},
    "an empty span": {"events": [event("time >= t2 && time < t1", g="0.5")]},
    "at the start": {"events": [event("time >= 0", b="0.1"), event("flag < 1", g="0.3")]},
    "true already": {
        "events": [
            event("time >= flag", fresh=False, b="0.1"), event("time > 0", fresh=False, g="0.3")
        ]
    },
    "a past date": {"events": [event("time >= t1 - t2", delay="2", b="0.1 + time")]},
    "delayed": {
        "events": [
            event("time >= 2", delay="t1", b="g*time"),
            event("2*time >= 6", delay="t2", at_trigger=False, g="b*time/10"),
        ]
    },
    "through rules": {
        "events": [event("time >= date", b="half")],
        "rules": {"date": "t1 + t2", "half": "b/2", "force": "b*S"},
        "uptake": "force*P + half*P/10",
    },
    "a start that stays": {"events": [event("time > t1", b="0.1")], "assigned": {"g": "b/3"}},
    "a flag": {
        "events": [event("time >= t1", flag="1"), event("time >= t2", flag="2")],
        "uptake": "piecewise(b/4, flag == 1, b)*P*S",
    },
    "a flag through a rule": {
        "events": [event("time >= t1", flag="flag + 1")],
        "rules": {"x": "2*flag + piecewise(1, time > t2, 0)"},
        "uptake": "piecewise(b/4, x == 2, b)*P*S",
    },
    "first case wins": {"uptake": "piecewise(0.1, time < t1, 0.7, time < t2, b*exp(-time/9))*P*S"},
    "logic": {
        "uptake": "piecewise(0.1, time < 2 || time > 18, 0.9, xor(time > t1, !(time < t2)), "
        "0.3, flag != 0, b)*P*S"
    },
    "a table": {"rules": {"c": f"piecewise({TABLE}, b)"}, "uptake": "c*P*S"},
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_dates_are_read_and_written_back(dated, case, load, tmp_path):
    text = dated(**CASES[case])
    assert_runs_as(model := load(text), text)
    sl.save(model, path := tmp_path / "back.xml")
    written = libsbml.readSBML(str(path))
    written.checkConsistency()
    assert written.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    assert_runs_as(model, path.read_text())
    assert_runs_as(sl.load(path), text)


@pytest.mark.parametrize("case", ["out of order", "built on the last", "a flag", "an empty span"])
def test_new_values_do_what_editing_the_file_does(dated, case, load):
    values = {"b": 0.6, "t1": 15.5, "t2": 3}
    model = load(dated(**CASES[case])).with_values(**values)
    assert_runs_as(model, dated(**CASES[case], **values))


def test_a_short_window_is_written_so_that_another_solver_finds_it(tmp_path):
    text = "P -> S : 1000*(t >= 3.3)*(t < 3.301)*P"
    sl.save(sl.Model(text, [], {}, {"P": 1, "S": 0}), path := tmp_path / "model.xml")
    assert by_roadrunner(path.read_text())[-1, 0] == pytest.approx(np.exp(-1), rel=1e-6)


def test_the_threshold_before_and_after_an_event(dated, load):
    model = load(dated(**CASES["one event"]))
    assert [sl.r0(model, at=at) for at in (10, 10.5)] == pytest.approx([4, 0.5])


def test_a_piecewise_on_constants_has_one_threshold(dated, load):
    model = load(dated(rules={"c": "piecewise(0.4, flag == 0, 0.2)"}, uptake="c*P*S"))
    assert [sl.r0(model), sl.r0(model.with_values(flag=1))] == pytest.approx([4, 2])


def test_a_piecewise_that_may_be_undefined_is_pointed_out(dated, load):
    with pytest.warns(UserWarning, match="no 'otherwise'"):
        load(dated(uptake="piecewise(b, time < 3)*P*S"))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"events": [event("S > 0.5", b="0")]}, "event.*the state 'S'"),
        ({"events": [event("time > 1", b="N")], "rules": {"N": "P + S"}}, "the state 'P'"),
        ({"events": [event("time > 1", S="0")]}, "sets 'S', which is not a parameter"),
        ({"events": [event("time > 1", town="2")]}, "sets 'town'"),
        ({"events": [event("sin(time) > 0", b="0")]}, "not one date"),
        ({"events": [event("time < 1 || time > 2", b="0")]}, "not one date"),
        ({"events": [event("time > t1", t1="t1 + 1", b="b/2")]}, "a date that moves"),
        ({"events": [event("time > 1 && time < 2", "3", persistent=False, b="0")]}, "called off"),
        ({"events": [event("time > 4.5", b="0"), event("time > t1", b="1")]}, "at the same time"),
        ({"events": [event(f"time > t1 + t2*{k}", b="b/2") for k in range(9)]}, "too many"),
        ({"uptake": "piecewise(1, x > 1, 0)", "rules": {"x": "2*S"}}, "piecewise.*the state 'S'"),
    ],
)
def test_other_events_and_conditions_are_refused_by_name(dated, given, cause, load):
    with pytest.raises(sl.ModelError, match=cause):
        load(dated(**given))
