"""The flow diagram of a model, drawn with Matplotlib alone."""

import html
from collections import defaultdict

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from matplotlib.textpath import TextPath

from smokelib.errors import ModelError
from smokelib.model import Model, system_of
from smokelib.sizes import can_typeset
from smokelib.typeset import latex
from smokelib.views.layout import BOX, Sheet, arrange, spread
from smokelib.views.style import axes_or_new, colours, image_of

MAX_DRAWN = 30
_NAME_POINTS, _RATE_POINTS = 16, 12
_FONT = FontProperties(math_fontfamily="cm")
_INK = "#333333"


def diagram(model: Model, ax: Axes | None = None) -> Axes:
    r"""Draw a model's compartments as boxes, and its flows as arrows labelled with their rates.

    The picture holds the equations. With :math:`r_{a \to b}` the rate on an arrow,

    .. math:: \frac{dx}{dt} = \sum_a r_{a \to x} - \sum_b r_{x \to b}

    Parameters
    ----------
    model
        A model of at most 30 compartments. It needs no values.
    ax
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. `ax.figure.savefig("model.pdf")` prints the diagram.

    Notes
    -----
    The infected have a heavy border. Flows with the same two ends share an arrow. The boxes stand
    at the model's `positions`, or are arranged automatically if it has none. A figure with no other
    axes is resized to fit. In a notebook, a model by itself shows this diagram, with its equations
    and values.

    Examples
    --------
    >>> import smokelib as sl
    >>> ax = sl.diagram(sl.Model("S -> I : b*S*I\nI -> S : g*I", ["I"]))
    >>> [label.get_text() for label in ax.texts]
    ['$S$', '$I$', '$b S I$', '$g I$']
    """
    system = system_of(model)
    if len(model.compartments) > MAX_DRAWN:
        raise ModelError(f"a diagram can show at most {MAX_DRAWN} compartments")
    rates: dict[tuple, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for flow in system.flows:
        rates[flow.source, flow.target] += flow.rate
    words = {ends: _typeset(rate, _RATE_POINTS, model.compartments) for ends, rate in rates.items()}
    names = {name: _typeset(sp.Symbol(name), _NAME_POINTS) for name in model.compartments}
    links = [ends for ends in rates if all(ends)]

    places = arrange(model.compartments, links)
    if model.positions:
        below = min(y for _, y in model.positions.values()) - 1
        unplaced = [name for name in places if name not in model.positions]
        places = {name: (float(i), below) for i, name in enumerate(unplaced)} | dict(
            model.positions
        )
    if len(set(places.values())) < len(places):
        raise ModelError("two compartments have the same position")
    halves = {name: np.maximum(BOX, half + 0.08) for name, (_, half) in names.items()}
    widths = {(a, b): 2 * words[a, b][1][0] + halves[a][0] + halves[b][0] + 0.3 for a, b in links}
    sheet = Sheet(spread(places, widths), halves)

    links.sort(
        key=lambda ends: float(np.linalg.norm(sheet.centres[ends[0]] - sheet.centres[ends[1]]))
    )
    arrows = {(a, b): sheet.link(a, b, two_way=(b, a) in rates) for a, b in links}
    spots = {ends: sheet.label(arrows[ends], words[ends][1]) for ends in links}
    for ends in sorted((ends for ends in rates if not all(ends)), key=lambda ends: bool(ends[0])):
        arrows[ends], spots[ends] = sheet.stub(ends[0] or ends[1], not ends[0], words[ends][1])

    ax = axes_or_new(ax)
    zoom = _frame(ax, *sheet.extent())
    centred = {"ha": "center", "va": "center", "color": "black", "math_fontfamily": "cm"}
    for name, colour in colours(model).items():
        centre, half = sheet.centres[name], halves[name]
        box = FancyBboxPatch(
            tuple(centre - half), 2 * half[0], 2 * half[1], "round,pad=0,rounding_size=0.07",
            facecolor=tuple(0.84 + 0.16 * np.array(to_rgb(colour))), edgecolor=colour,
            linewidth=zoom * (2.6 if name in model.infected else 1.1),
        )  # fmt: skip
        ax.add_patch(box)
        ax.text(centre[0], centre[1], names[name][0], centred, size=zoom * _NAME_POINTS)
    for ends, points in arrows.items():
        ax.plot(*points[:-1].T, color=_INK, linewidth=zoom * 1.1)
        back = points[-3] - points[-1]
        tail = points[-1] + 0.16 * back / np.linalg.norm(back)
        head = FancyArrowPatch(
            path=Path([tail, points[-1]]), arrowstyle="-|>", mutation_scale=zoom * 13,
            color=_INK, linewidth=0,
        )  # fmt: skip
        ax.add_patch(head)
        ax.text(spots[ends][0], spots[ends][1], words[ends][0], centred, size=zoom * _RATE_POINTS)
    return ax


def as_image(model: Model) -> str:
    """The diagram as an HTML image, with its flows in words for those who cannot see it."""
    moves = [f"{f.source} to {f.target}" for f in system_of(model).flows if f.source and f.target]
    alt = html.escape(f"Flow diagram. People move from {', '.join(moves) or 'none to none'}.")
    source = image_of(lambda ax: diagram(model, ax))
    return f'<img class="smoke-diagram" alt="{alt}" src="{source}" style="max-width:100%">'


def _typeset(formula: sp.Expr, points: float, last: tuple[str, ...] = ()) -> tuple[str, np.ndarray]:
    """A formula as Matplotlib text, with half its width and height in inches."""
    source = latex(formula, last) if can_typeset(formula) else r"\cdots"
    words = "$" + source.replace(r"\frac", r"\dfrac") + "$"
    try:
        path = TextPath((0, 0), words, size=points, prop=_FONT)
    except ValueError:
        # Matplotlib knows only part of LaTeX.
        words = str(formula)
        path = TextPath((0, 0), words, size=points, prop=_FONT)
    return words, np.maximum(np.ptp(path.vertices, axis=0), 0.8 * points) / 144 + 0.02


def _frame(ax: Axes, low: np.ndarray, high: np.ndarray) -> float:
    """Fit the axes to the drawing, and return the scale at which it will appear."""
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    figure = ax.get_figure(root=True)
    assert figure is not None
    if len(figure.axes) == 1:
        figure.set_layout_engine("none")
        figure.set_size_inches(*(high - low))
        ax.set_position((0, 0, 1, 1))
        return 1.0
    room = ax.get_position(original=True).size * figure.get_size_inches()
    return float(np.min(room / (high - low)))
