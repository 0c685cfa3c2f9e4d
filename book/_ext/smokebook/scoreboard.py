"""Directives that show the ledger: every count and table on the site comes from here."""

import html
import re
from collections import Counter, defaultdict
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective, SphinxRole
from sphinx.util.osutil import relative_uri

import smokelib as sl
from smokelib.claims import VERDICTS, Claim
from smokelib.views.ledger_html import badge, card, comparison, link
from smokelib.views.markup import prose, table, text


def setup(app: Sphinx) -> None:
    app.add_directive("claim-picture", Picture)
    app.add_directive("verdicts", Verdicts)
    app.add_directive("weighty-claims", Weighty)
    app.add_directive("all-claims", AllClaims)
    app.add_directive("figure-index", FigureIndex)
    app.add_role("tally", Tally())


def title(paper: str) -> str:
    return text(sl.load(paper).title)


def figure_number(claim: Claim) -> tuple[int, ...] | None:
    match = re.fullmatch(r"Figure (\d+(?:\.\d+)*)", claim.where)
    return tuple(map(int, match[1].split("."))) if match and claim.kind == "figure" else None


def _claims(env: Any) -> list[tuple[Claim, str]]:
    """Each claim, with the address of its chapter as seen from the present page."""
    return [
        (
            Claim(**{key: value for key, value in entry.items() if key not in ("page", "url")}),
            relative_uri(f"{env.docname}.html", f"{entry['page']}.html"),
        )
        for entry in env.smoke_claims
    ]


class Tally(SphinxRole):
    """{tally}`claims`, `figures`, `matters`, a verdict, or `share` (the percentage that hold)."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        claims = [claim for claim, _ in _claims(self.env)]
        counts = {verdict: sum(c.verdict == verdict for c in claims) for verdict in VERDICTS}
        counts["claims"] = len(claims)
        counts["matters"] = sum(claim.matters for claim in claims)
        counts["figures"] = len({(c.paper, figure_number(c)) for c in claims if figure_number(c)})
        counts["share"] = round(100 * (counts["reproduced"] + counts["close"]) / len(claims))
        return [nodes.Text(f"{counts[self.text]:,}")], []


class _FromLedger(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        papers: dict[str, list[tuple[Claim, str]]] = defaultdict(list)
        # The primer comes first in the book, but its source belongs with its own chapter.
        for claim, page in _claims(self.env):
            papers[claim.paper] = [*papers.pop(claim.paper, []), (claim, page)]
        return [nodes.raw("", self.markup(papers), format="html")]

    def markup(self, papers: dict[str, list[tuple[Claim, str]]]) -> str:
        raise NotImplementedError


class Picture(_FromLedger):
    """One square for each claim."""

    def markup(self, papers: dict[str, list[tuple[Claim, str]]]) -> str:
        rows = []
        for paper, entries in papers.items():
            claims = sorted(
                (c for c, _ in entries), key=lambda c: (VERDICTS.index(c.verdict), c.matters)
            )
            depth = 5
            squares = "".join(
                f'<rect x="{i // depth * 10}" y="{i % depth * 10}" width="8.4" height="8.4" '
                f'rx="{4.2 if c.matters else 1}" class="{c.verdict}{" matters" * c.matters}"/>'
                for i, c in enumerate(claims)
            )
            width = 10 * -(-max(map(len, papers.values())) // depth)
            summary = ", ".join(f"{n} {v}" for v, n in Counter(c.verdict for c in claims).items())
            rows.append(
                f'<a href="{entries[-1][1]}">{title(paper)}</a>'
                f'<svg role="img" aria-label="{summary}" '
                f'viewBox="-1 -1 {width + 1} {10 * depth + 1}">{squares}</svg>'
            )
        keys = [(verdict, verdict, 1) for verdict in VERDICTS] + [
            ("matters", "changes a conclusion", 4)
        ]
        legend = "".join(
            f'<span><svg viewBox="0 0 8 8" aria-hidden="true"><rect class="{kind}" width="8" '
            f'height="8" rx="{radius}"/></svg> {words}</span>'
            for kind, words, radius in keys
        )
        return (
            f'<figure class="smoke-picture">{"".join(rows)}'
            f"<figcaption>One mark for each claim: {legend}</figcaption></figure>"
        )


class Verdicts(_FromLedger):
    """How many claims of each source have each verdict."""

    def markup(self, papers: dict[str, list[tuple[Claim, str]]]) -> str:
        rows = [
            [
                f'<a href="{entries[-1][1]}">{title(paper)}</a>',
                *(str(sum(c.verdict == verdict for c, _ in entries)) for verdict in VERDICTS),
            ]
            for paper, entries in papers.items()
        ]
        return table(["Source", *map(badge, VERDICTS)], rows)


class Weighty(_FromLedger):
    """The claims on which a conclusion turns."""

    def markup(self, papers: dict[str, list[tuple[Claim, str]]]) -> str:
        parts = []
        for paper, entries in papers.items():
            if cards := [card(c, link(c, page), flag=False) for c, page in entries if c.matters]:
                parts += [f'<p class="smoke-source">{title(paper)}</p>', *cards]
        return "".join(parts)


class AllClaims(_FromLedger):
    """Every claim, with filters that book.js brings to life."""

    def markup(self, papers: dict[str, list[tuple[Claim, str]]]) -> str:
        claims = [entry for entries in papers.values() for entry in entries]
        menus = []
        for key, label in (
            ("paper", "Source"),
            ("verdict", "Verdict"),
            ("kind", "Kind"),
            ("evidence", "Evidence"),
        ):
            values = dict.fromkeys(getattr(claim, key) for claim, _ in claims)
            options = "".join(f"<option>{html.escape(value)}</option>" for value in values)
            menus.append(
                f'<label>{label} <select name="{key}">'
                f'<option value="">all</option>{options}</select></label>'
            )
        items = [
            f'<li data-paper="{html.escape(c.paper)}" data-verdict="{c.verdict}" '
            f'data-kind="{c.kind}" data-evidence="{c.evidence}">'
            f"{badge(c.verdict)} {text(c.paper)}, {link(c, page)}: "
            f"{prose(c.what)} "
            f"<small>{comparison(c) if c.kind == 'number' else ''}{prose(c.note)}</small></li>"
            for c, page in claims
        ]
        return (
            f'<div class="smoke-all"><form>{"".join(menus)}'
            '<label>Words <input type="search" name="words"></label></form>'
            f'<p role="status">{len(items):,} claims</p><ul>{"".join(items)}</ul></div>'
        )


class FigureIndex(_FromLedger):
    """Each figure of each source, with what is claimed of it."""

    def markup(self, papers: dict[str, list[tuple[Claim, str]]]) -> str:
        parts = []
        for paper, entries in papers.items():
            figures = sorted(
                (e for e in entries if figure_number(e[0])), key=lambda e: figure_number(e[0]) or ()
            )
            rows = [
                [
                    f'<span style="white-space:nowrap">{link(c, page)}</span>',
                    prose(c.what),
                    badge(c.verdict),
                ]
                for c, page in figures
            ]
            parts += [
                f'<p class="smoke-source">{title(paper)}</p>',
                table(["Figure", "Said to show", "Verdict"], rows),
            ]
        return "".join(parts)
