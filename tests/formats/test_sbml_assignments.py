"""Giving a value with with_values must do what editing it in the SBML file does."""

import pickle
import random
import warnings

import numpy as np
import pytest
import roadrunner

import smokelib as sl

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("how", ["assigned", "rules"])
def test_what_feeds_a_parameter_acts_and_has_an_index(document, load, how):
    model = load(document({"beta": 0.2, "g": 0.1}, **{how: {"b": "10*c", "c": "beta^2"}}))
    assert sl.r0(model) == pytest.approx(4)
    assert sl.r0(model.with_values(beta=0.1)) == pytest.approx(1)
    assert sl.sensitivity(model).to_dict() == pytest.approx({"beta": 2, "g": -1})


def test_an_assigned_name_can_still_be_given_a_value(document, load):
    model = load(document({"beta": 0.4, "g": 0.1}, {"b": "beta"}))
    given = model.with_values(b=0.3)
    assert given.parameters["b"] == 0.3 and model.parameters["b"] == 0.4
    assert model.with_values(beta=0.2).parameters["b"] == 0.2 and "b" not in model.parameters
    assert sl.r0(given) == sl.r0(given.with_values(beta=9)) == pytest.approx(3)
    assert sl.r0(model.with_values(beta=9, b=0.3)) == pytest.approx(3)
    assert sl.sensitivity(given).to_dict() == pytest.approx({"b": 1, "g": -1})


def test_a_rule_that_is_a_number_is_a_parameter(document, load):
    model = load(document({}, rules={"b": "2/5", "g": "1/10"}))
    assert sl.sensitivity(model).to_dict() == pytest.approx({"b": 1, "g": -1})
    assert sl.r0(model.with_values(b=0.2)) == pytest.approx(2)


def test_a_rule_that_varies_cannot_be_given_a_value(document, load):
    with pytest.raises(sl.ModelError, match="'b' is a definition"):
        load(document({"g": 0.1}, rules={"b": "c", "c": "1 + time"})).with_values(b=1)


def test_a_stoichiometry_can_be_named_in_a_formula(document, load):
    model = load(document({"b": 0.4, "g": 0.1}, uptake="n_P*b*P*S"))
    assert sl.r0(model) == pytest.approx(4) and "n_P" not in model.parameters


@pytest.fixture
def seeded(document, load):
    with pytest.warns(UserWarning, match="initial value of 'P', 'S' is worked out"):
        return load(
            document({"c": 0.4, "g": 0.1, "seed": 0.1}, {"S": "seed", "P": "1 - S", "b": "c"})
        )


def test_a_start_follows_its_parameters_until_it_is_given(seeded):
    assert seeded.with_values(seed=0.3).initial == {"P": 0.7, "S": 0.3}
    assert seeded.with_values(S=0.5).initial == {"P": 0.9, "S": 0.5}
    assert seeded.with_values(S=0.5).with_values(seed=0.3).initial == {"P": 0.7, "S": 0.5}
    assert seeded.initial == {"P": 0.9, "S": 0.1}
    with pytest.raises(sl.ModelError, match="initial value of 'P' is negative"):
        seeded.with_values(seed=2)


def test_links_survive_saving(seeded, tmp_path):
    copies = [pickle.loads(pickle.dumps(seeded))]
    for path in (tmp_path / "saved.toml", tmp_path / "saved.xml"):
        sl.save(seeded, path)
        with warnings.catch_warnings(action="ignore"):
            copies.append(sl.load(path, infected=["S"]))
    for copy in copies:
        moved = copy.with_values(seed=0.3, b=0.2)
        assert moved.initial == {"P": 0.7, "S": 0.3} and sl.r0(moved) == pytest.approx(2)


def test_assignments_too_large_to_keep_are_worked_out_aloud(document, load):
    chain = {f"c{i + 1}": f"c{i}/(1 + c{i})" for i in range(20)}
    with pytest.warns(UserWarning, match="will not follow"):
        model = load(document({"c0": 1, "g": 0.1}, chain | {"b": "c20"}))
    assert model.parameters["b"] == pytest.approx(1 / 21)


def test_a_vast_power_is_not_worked_out_exactly(document, load):
    with pytest.warns(UserWarning, match="is worked out"):
        model = load(document({"c": 1.000000001, "n": 1e9, "b": 1, "g": 1}, {"S": "c^n"}))
    assert model.with_values(n=2e9).initial["S"] == pytest.approx(np.exp(2), rel=1e-6)


def random_assignments(rng):
    """Each name is worked out from earlier ones, by an initial assignment or by a rule."""
    known, assigned, rules = ["u", "v"], {}, {}
    for name in ["town", *rng.sample(["P", "S", "X", "b", "c", "g"], 6)]:
        shape = rng.choice(
            ["{} + {}/2", "{}/(1 + {})", "sqrt({}*{})", "{}*exp(-{} - time/9)", "1/2"]
        )
        formula = shape.format(*rng.choices(known, k=2))
        if name in "bcg":
            rng.choice([assigned, rules])[name] = formula
        elif rng.random() < 0.6:
            assigned[name] = formula
        known.append(name)
    return {"assigned": assigned, "rules": rules, "uptake": "b*c*X*P*S"}


@pytest.mark.parametrize("seed", range(8))
def test_with_values_agrees_with_roadrunner_on_the_edited_file(document, load, seed):
    shape = random_assignments(random.Random(seed)) | {"amounts": seed % 2 == 0}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the initial value of")
        model = load(document({"u": 0.6, "v": 1.3}, **shape))
    for values in ({"u": 0.6, "v": 1.3}, {"u": 1.1, "v": 0.4}):
        runner = roadrunner.RoadRunner(document(values, **shape))
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-14
        theirs = runner.simulate(0, 4, 5, ["P", "S"] if shape["amounts"] else ["[P]", "[S]"])
        ours = sl.simulate(model.with_values(**values), range(5))[["P", "S"]]
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)


def test_an_assigned_name_can_be_varied_by_every_analysis(document, load):
    model = load(document({"beta": 0.4, "g": 0.1}, {"b": "beta"}))
    times = np.linspace(0, 20, 11)
    truth = sl.simulate(model.with_values(b=0.3), times)
    assert sl.ensemble(model, {"b": [0.3]}, times)[0] == pytest.approx(truth.to_numpy())
    found = sl.fit(model, truth, {"S": "S"}, {"b": (0, 1)}, starts=1)
    assert found.model.parameters["b"] == pytest.approx(0.3)
    assert sl.bifurcation(model, "b").critical == pytest.approx(0.1)
    assert sl.explore(model, sliders=["b"]).values["b"] == 0.4


def test_a_start_follows_a_parameter_that_an_analysis_varies(document, seeded, load):
    times = np.linspace(0, 20, 11)
    truth = sl.simulate(seeded.with_values(seed=0.3), times)
    assert sl.ensemble(seeded, {"seed": [0.3]}, times)[0] == pytest.approx(truth.to_numpy())
    found = sl.fit(seeded, truth, {"S": "S"}, {"seed": (0, 1)}, starts=1)
    assert found.model.parameters["seed"] == pytest.approx(0.3)
    with pytest.warns(UserWarning, match="worked out"):
        town = load(document({"b": 0.4, "g": 0.1, "N": 5}, {"P": "N - 0.1"}))
    assert sl.sensitivity(town)["N"] == pytest.approx(1)
