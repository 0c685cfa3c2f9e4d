import os
import runpy
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import HealthCheck, settings

import smokelib as sl

# The tests and nbval's kernels collect garbage as seldom as the build does.
os.environ["PYTHONSTARTUP"] = str(Path(__file__).parents[1] / "book/_ext/smokebook/collection.py")
runpy.run_path(os.environ["PYTHONSTARTUP"])
matplotlib.use("agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def sir():
    """A closed SIR model with R0 = 2."""
    return sl.Model(
        "N = S + I + R\nS -> I : beta*S*I/N\nI -> R : gamma*I",
        ["I"],
        {"beta": 0.5, "gamma": 0.25},
        {"S": 990, "I": 10, "R": 0},
    )


@pytest.fixture
def sis():
    """An SIS model with births, R0 = 3 and the endemic state (1/3, 2/3)."""
    return sl.Model(
        "-> S : mu\nS -> I : beta*S*I\nI -> S : gamma*I\nS -> : mu*S\nI -> : mu*I",
        ["I"],
        {"beta": 0.3, "gamma": 0.08, "mu": 0.02},
        {"S": 0.9, "I": 0.1},
    )
