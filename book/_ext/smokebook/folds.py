"""Join neighbouring cells of folded checks, and say on the fold what is inside."""

from collections import Counter

from bs4 import BeautifulSoup
from docutils import nodes
from sphinx.application import Sphinx

from smokelib.claims import VERDICTS

_COUNTED = ".smoke-claim[id]:not(.smoke-uncounted) > .smoke-badge"


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _join)


def _is_checks(node: nodes.Node | None) -> bool:
    return isinstance(node, nodes.container) and node.get("prompt_show") == "Show the checks"


def _join(app: Sphinx, doctree: nodes.document) -> None:
    for cell in reversed(list(doctree.findall(nodes.container))):
        if not _is_checks(cell):
            continue
        before = cell.previous_sibling()
        if isinstance(before, nodes.container) and _is_checks(before):
            before.extend(list(cell.children))
            before["ids"] += cell["ids"]
            cell.parent.remove(cell)
            continue
        markup = "".join(node.astext() for node in cell.findall(nodes.raw))
        badges = BeautifulSoup(markup, "html.parser").select(_COUNTED)
        counts = Counter(badge.get_text().split()[-1] for badge in badges)
        if counts:
            tally = ", ".join(f"{counts[v]} {v}" for v in VERDICTS if counts[v])
            tally = tally if counts["differs"] == 1 else tally.replace("differs", "differ")
            cell["prompt_show"] = f"Show the checks ({tally})"
