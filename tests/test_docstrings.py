"""The reference is built from the docstrings, so each must be whole."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import smokelib as sl

PUBLIC = {name: getattr(sl, name) for name in sl.__all__}
CALLS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]
RESULTS = [name for name, thing in PUBLIC.items() if dataclasses.is_dataclass(thing)]


def section(thing, title):
    found = re.search(rf"(?ms)^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", inspect.getdoc(thing))
    return found[1] if found else ""


def entries(text):
    return set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^\S.*", text))))


@pytest.mark.parametrize("name", [*CALLS, "Model", "Ledger"])
def test_a_call_explains_itself(name):
    call = PUBLIC[name]
    arguments = inspect.signature(call).parameters
    assert entries(section(call, "Parameters")) == set(arguments)
    if inspect.isfunction(call) and inspect.signature(call).return_annotation is not None:
        assert section(call, "Returns")
    assert section(call, "Notes") and f"sl.{name}(" in section(call, "Examples")


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_explains_its_fields(name):
    kind = PUBLIC[name]
    assert set(inspect.get_annotations(kind)) <= entries(section(kind, "Attributes"))


def test_the_map_names_every_call():
    page = (Path(__file__).parents[1] / "book/manual/api.md").read_text("utf-8")
    assert [name for name in PUBLIC.keys() - RESULTS if f"smokelib.{name}`" not in page] == []
