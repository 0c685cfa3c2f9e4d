"""A directive that shows a catalogue model's diagram and a live explorer, with no notebook."""

import numpy as np
from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import smokelib as sl
from smokelib.views.diagram import as_image


def setup(app: Sphinx) -> None:
    app.add_directive("live-model", LiveModel)


class LiveModel(SphinxDirective):
    """The argument names the model. `sliders` lists its sliders, and `until` is the last time."""

    required_arguments = 1
    option_spec = {"sliders": str.split, "until": directives.positive_int}

    def run(self) -> list[nodes.Node]:
        model = sl.load(self.arguments[0])
        times = np.linspace(0, self.options.get("until", 100), 401)
        explorer = sl.explore(model, times, sliders=self.options.get("sliders"))
        markup = f'<div class="smoke-opening">{as_image(model)}{explorer.data}</div>'
        return [nodes.raw("", markup, format="html")]
