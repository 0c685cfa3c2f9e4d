from itertools import combinations

import numpy as np
import pytest

import smokelib as sl

MARKUP = "<script>alert(1)</script> $\\bad{$"


@pytest.mark.parametrize("name", sl.catalogue())
def test_no_label_in_a_diagram_covers_another(name):
    model = sl.load(name)
    ax = sl.diagram(model)
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent().padded(-2) for text in ax.texts]
    assert len(boxes) == len(model.compartments) + len({(f.source, f.target) for f in model.flows})
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_users_text_stays_text(sir):
    model = sl.Model(
        sir.text, ["I"], sir.parameters, sir.initial,
        title=MARKUP, time_unit=MARKUP, labels={"S": MARKUP}, units={"S": MARKUP},
    )  # fmt: skip
    ledger = sl.Ledger(MARKUP)
    ledger.figure(MARKUP, MARKUP, True, note=MARKUP)
    for shown in (model, ledger, *ledger):
        assert "<script>" not in shown._repr_html_() and "&lt;script&gt;" in shown._repr_html_()
    ax = sl.plot(model, [0, 1], show="S")
    ax.figure.canvas.draw()
    assert "<script>" in ax.get_legend().get_texts()[0].get_text()


def test_results_say_what_they_found(sis, sir):
    assert r"\frac{dS}{dt}" in sis._repr_html_() and "<img" in sis._repr_html_()
    assert r"\frac{\beta}{\gamma + \mu}" in sl.next_generation(sis)._repr_html_()
    assert "exact algebra" in sl.equilibria(sis)._repr_html_()
    assert "can miss some" in sl.equilibria(sis, "search")._repr_html_()
    assert "continuum" in sl.equilibria(sir)._repr_html_()
    assert "H2: Holds" in sl.castillo_chavez(sis)._repr_html_()
    assert "V increases" in sl.lyapunov(sis, "I")._repr_html_()


def test_plot_draws_the_solution_in_the_compartments_colour(sis):
    times = np.linspace(0, 10, 5)
    (line,) = sl.plot(sis, times, show=["I"]).lines
    np.testing.assert_array_equal(line.get_ydata(), sl.simulate(sis, times)["I"])
    assert line.get_color() == sl.colours(sis)["I"]


def test_a_ledger_shows_what_it_does_not_count():
    ledger = sl.Ledger("paper")
    ledger.redrawn("Figure 1", "A flow chart")
    ledger.figure("Figure 2", "A slip", False, expect="differs", note="A sign.")
    ledger.figure("Figure 3", "An echo", False, expect="differs", follows="Figure 2")
    shown = ledger._repr_html_()
    assert "Every claim: 1 counted, and 2 not" in shown and "(follows from Figure 2)" in shown
