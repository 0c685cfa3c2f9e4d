"""Write a compartmental model once; derive, simulate and check everything else."""

from importlib.metadata import version

from smokelib.analysis.branches import continuation
from smokelib.analysis.castillo_chavez import castillo_chavez
from smokelib.analysis.centre_manifold import bifurcation
from smokelib.analysis.control import optimal_control
from smokelib.analysis.ensembles import ensemble
from smokelib.analysis.equilibrium import equilibria
from smokelib.analysis.fitting import fit
from smokelib.analysis.gillespie import stochastic
from smokelib.analysis.invariance import population_bound, positivity
from smokelib.analysis.lyapunov import lyapunov
from smokelib.analysis.reproduction import next_generation, r0
from smokelib.analysis.sampling import latin_hypercube, prcc, sobol
from smokelib.analysis.sensitivity import sensitivity
from smokelib.analysis.signs import sign
from smokelib.analysis.simulation import simulate
from smokelib.analysis.stability import characteristic_polynomial, hurwitz, jacobian
from smokelib.claims import Ledger
from smokelib.errors import ModelError, SolverError
from smokelib.exercises import check
from smokelib.formats.loading import catalogue, load, save
from smokelib.formats.tables import read_table
from smokelib.model import Model
from smokelib.views.bifurcations import bifurcation_diagram
from smokelib.views.diagram import diagram
from smokelib.views.explorer import explore
from smokelib.views.phase import phase_plane
from smokelib.views.plots import plot
from smokelib.views.style import colours, use_style
from smokelib.views.thesis import latex

__version__ = version("smokelib")

__all__ = [
    "Ledger",
    "Model",
    "ModelError",
    "SolverError",
    "bifurcation",
    "bifurcation_diagram",
    "castillo_chavez",
    "catalogue",
    "characteristic_polynomial",
    "check",
    "colours",
    "continuation",
    "diagram",
    "ensemble",
    "equilibria",
    "explore",
    "fit",
    "hurwitz",
    "jacobian",
    "latex",
    "latin_hypercube",
    "load",
    "lyapunov",
    "next_generation",
    "optimal_control",
    "phase_plane",
    "plot",
    "population_bound",
    "positivity",
    "prcc",
    "r0",
    "read_table",
    "save",
    "sensitivity",
    "sign",
    "simulate",
    "sobol",
    "stochastic",
    "use_style",
]
