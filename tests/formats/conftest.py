import libsbml
import pytest

import smokelib as sl


@pytest.fixture
def load(tmp_path):
    """Load the text of an SBML model in which S is infected."""

    def from_text(text):
        (tmp_path / "model.xml").write_text(text)
        return sl.load(tmp_path / "model.xml", infected=["S"])

    return from_text


def town(values, assigned=(), rules=(), uptake="b*P*S", amounts=True, events=()):
    """Smoking and quitting in a town. `assigned` and `rules` give formulas by name."""
    assigned, rules = dict(assigned), dict(rules)
    changing = {*rules, *(name for *_, sets in events for name in sets)}
    whole = libsbml.SBMLDocument(3, 2)
    sbml = whole.createModel()

    def made(thing, **settings):
        for key, value in settings.items():
            value = libsbml.parseL3Formula(value) if key == "Math" else value
            assert getattr(thing, f"set{key}")(value) == 0
        return thing

    made(sbml.createCompartment(), Id="town", Size=1, Constant=True, SpatialDimensions=3)
    for name, start in {"P": 0.9, "S": 0.1, "X": 0.7}.items():
        made(
            sbml.createSpecies(), Id=name, Compartment="town", InitialAmount=start, Constant=False,
            HasOnlySubstanceUnits=amounts, BoundaryCondition=name == "X",
        )  # fmt: skip
    for name in sorted({*values, *assigned, *rules} - {"town", "P", "S", "X"}):
        parameter = made(sbml.createParameter(), Id=name, Constant=name not in changing)
        parameter.setValue(values.get(name, float("nan")))
    for name, formula in assigned.items():
        made(sbml.createInitialAssignment(), Symbol=name, Math=formula)
    for name, formula in rules.items():
        made(sbml.createAssignmentRule(), Variable=name, Math=formula)
    for source, target, rate in (("P", "S", uptake), ("S", "P", "g*S")):
        reaction = made(sbml.createReaction(), Id=f"from_{source}", Reversible=False)
        each = {"Stoichiometry": 1, "Constant": True}
        made(reaction.createReactant(), Species=source, Id=f"n_{source}", **each)
        made(reaction.createProduct(), Species=target, **each)
        made(reaction.createKineticLaw(), Math=rate)
    for trigger, delay, fresh, at_trigger, persistent, sets in events:
        one = made(sbml.createEvent(), UseValuesFromTriggerTime=at_trigger)
        made(one.createTrigger(), Math=trigger, InitialValue=not fresh, Persistent=persistent)
        if delay:
            made(one.createDelay(), Math=delay)
        for name, formula in sets.items():
            made(one.createEventAssignment(), Variable=name, Math=formula)
    return libsbml.writeSBMLToString(whole)


@pytest.fixture
def document():
    """Make the SBML from which the tests of assignments and of events start."""
    return town
