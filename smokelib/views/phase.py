"""Phase planes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from smokelib.analysis._numerics.compiled import compiled
from smokelib.analysis._numerics.values import autonomous, parameter_vector
from smokelib.analysis.dynamics.simulate import simulate
from smokelib.analysis.equilibria.equilibria import conserved_totals, equilibria
from smokelib.arguments import chosen
from smokelib.errors import ModelError
from smokelib.expressions import number
from smokelib.model import Model
from smokelib.views.style import axes_or_new, axis_label, colours


def phase_plane(
    model: Model,
    x: str,
    y: str,
    ax: Axes | None = None,
    *,
    starts: Iterable[Mapping[str, float]] | None = None,
    times: Any = None,
    limits: Sequence[Sequence[float]] | None = None,
) -> Axes:
    r"""Draw one compartment against another, with solutions and the non-negative equilibria.

    If the two equations close, by themselves or through a conserved total, the flow is drawn
    too, with dashed nullclines, the curves on which

    .. math:: \frac{dx}{dt} = 0 \quad \text{or} \quad \frac{dy}{dt} = 0

    Parameters
    ----------
    model
        A model with every parameter value, whose rates do not depend on time.
    x
        The compartment on the horizontal axis.
    y
        The compartment on the vertical axis.
    ax
        The axes to draw on. The default is a new figure.
    starts
        For each solution, the changes to the initial state. The default is one solution, from the
        model's own initial state.
    times
        The times at which solutions are drawn. The default is 0 to 100.
    limits
        `((left, right), (bottom, top))`. The default takes in the solutions and the equilibria.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Notes
    -----
    If the two equations do not close, the picture is a projection, in which solutions may cross.
    A stable equilibrium is filled, an unstable one is hollow, and one that linearisation cannot
    decide is grey. A continuum of equilibria gets no mark.

    Examples
    --------
    >>> import smokelib as sl
    >>> model = sl.Model("S -> I : 2*S*I\nI -> S : I", ["I"], initial={"S": 0.9, "I": 0.1})
    >>> ax = sl.phase_plane(model, "S", "I", starts=[{"S": 0.2, "I": 0.8}])
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('$S$', '$I$')
    """
    autonomous(model, "a phase plane")
    if len(chosen([x, y], model.compartments, "compartment")) < 2:
        raise ModelError("a phase plane needs two different compartments")
    if starts is None:
        starts = [{}] if model.initial else []
    times = np.linspace(0, 100, 2001) if times is None else times
    paths = [simulate(model.with_values(**start), times)[[x, y]].to_numpy() for start in starts]
    points = [each for each in equilibria(model) if each.kind != "continuum"]
    points = [each for each in points if {x, y} <= each.state.keys()]  # A counter never settles.
    reach = np.vstack([[0, 0], *paths, *([e.state[x], e.state[y]] for e in points)]).max(axis=0)
    window = (
        np.outer(np.where(reach > 0, reach, 1), [-0.03, 1.1]) if limits is None else _window(limits)
    )

    ax = axes_or_new(ax)
    if field := _planar_field(model, x, y):
        _draw_field(ax, model, (x, y), field, window, 0 if limits is None else -np.inf)
    for path in paths:
        ax.plot(*path.T, color="#222222", linewidth=1.3)
        travelled = np.linalg.norm(np.diff(path, axis=0) / np.ptp(window, axis=1), axis=1).cumsum()
        if travelled.any():
            i = int(np.searchsorted(travelled, min(0.4 * travelled[-1], 0.3)))
            head = {"arrowstyle": "-|>", "color": "#222222", "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", path[i + 1], path[i], arrowprops=head)
    for each in points:
        face = {True: "black", False: "white", None: "grey"}[each.stable]
        ax.plot(each.state[x], each.state[y], "ko", markerfacecolor=face, markersize=7, zorder=5)
    ax.set(xlim=window[0], ylim=window[1], xlabel=axis_label(model, x), ylabel=axis_label(model, y))
    return ax


def _window(limits: Sequence[Sequence[float]]) -> np.ndarray:
    try:
        window = np.array([[number(end, "a limit") for end in pair] for pair in limits])
    except (TypeError, ValueError):
        window = np.zeros(0)
    if window.shape != (2, 2) or (window[:, 0] >= window[:, 1]).any():
        raise ModelError("limits must be ((left, right), (bottom, top)), each pair increasing")
    return window


def _planar_field(model: Model, x: str, y: str) -> tuple[sp.Expr, ...] | None:
    """The two rates in terms of x and y alone, then any compartments that a total fixes."""
    others = [sp.Symbol(name) for name in model.compartments if name not in (x, y)]
    totals = conserved_totals(model)
    fixed = sp.solve(totals, others, dict=True) if totals and others else []
    known = fixed[0] if fixed else {}
    field = tuple(model.equations[name].xreplace(known) for name in (x, y))
    if any(rate.has(*others) for rate in field):
        return None
    return (*field, *(value for value in known.values() if not value.has(*others)))


def _draw_field(
    ax: Axes, model: Model, names: tuple[str, str], field: tuple, window: np.ndarray, floor: float
) -> None:
    grid = np.meshgrid(*(np.linspace(max(low, floor), high, 160) for low, high in window))
    state = [grid[names.index(name)] if name in names else 0.0 for name in model.compartments]

    def on_grid(formulas: tuple) -> list[np.ndarray]:
        function = compiled(autonomous(model, "a phase plane"), formulas, "numpy")
        with np.errstate(all="ignore"):
            return [value + 0 * grid[0] for value in function(state, parameter_vector(model), 0.0)]

    u, v, *rest = on_grid(field)
    impossible = ~np.isfinite(u + v) | np.any([value < 0 for value in rest], axis=0)
    u, v = (np.ma.masked_where(impossible, rate) for rate in (u, v))
    # If the two add up to a constant, the state keeps to one line and the rest is only clutter.
    if sp.expand(field[0] + field[1]) != 0:
        ax.streamplot(
            grid[0], grid[1], u, v, color="#c4c4c4", density=0.7, linewidth=0.7, arrowsize=0.8
        )
    ax.grid(False)
    for name, formula in zip(names, field, strict=False):
        # Factor by factor, so that a nullcline along an axis, or shared by both rates, is whole.
        look: dict[str, Any] = {"linestyles": [(4 * names.index(name), (4, 4))], "linewidths": 1.3}
        for factor in sp.Mul.make_args(sp.numer(sp.factor(formula))):
            factor = factor.as_base_exp()[0] if factor.is_Pow else factor
            if factor in map(sp.Symbol, names):
                rule = ax.axvline if factor.name == names[0] else ax.axhline
                rule(0, color=colours(model)[name], linestyle=look["linestyles"][0], linewidth=1.3)
                continue
            height = np.ma.masked_where(impossible, on_grid((factor,))[0])
            if height.min() < 0 < height.max():
                ax.contour(grid[0], grid[1], height, [0], colors=colours(model)[name], **look)
