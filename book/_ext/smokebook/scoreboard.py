"""Directives that show the ledger: every count and table on the site comes from here."""

import html
from collections import Counter

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxRole

from smokebook.sources import Entry, FromLedger, Source, sources
from smokelib.claims import VERDICTS
from smokelib.views.ledger_html import badge, card, comparison
from smokelib.views.markup import prose, table


def setup(app: Sphinx) -> None:
    app.add_directive("claim-picture", Picture)
    app.add_directive("verdicts", Verdicts)
    app.add_directive("errata", Errata)
    app.add_directive("all-claims", AllClaims)
    app.add_role("tally", Tally())


class Tally(SphinxRole):
    """{tally}`claims`, `figures`, `matters`, a verdict, or `share` (the percentage that hold)."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        everything = sources(self.env)
        claims = [entry.claim for source in everything for entry in source.counted]
        counts = {verdict: sum(c.verdict == verdict for c in claims) for verdict in VERDICTS}
        counts["claims"] = len(claims)
        counts["matters"] = sum(claim.matters for claim in claims)
        counts["figures"] = sum(len(source.figures) for source in everything)
        counts["share"] = round(100 * (counts["reproduced"] + counts["close"]) / len(claims))
        return [nodes.Text(f"{counts[self.text]:,}")], []


class Picture(FromLedger):
    """One square for each claim."""

    def markup(self, sources: list[Source]) -> str:
        depth = 5
        width = 10 * -(-max(len(source.counted) for source in sources) // depth)
        rows = []
        for source in sources:
            claims = [entry.claim for entry in source.counted]
            claims.sort(key=lambda c: (VERDICTS.index(c.verdict), c.matters))
            squares = "".join(
                f'<rect x="{i // depth * 10}" y="{i % depth * 10}" width="8.4" height="8.4" '
                f'rx="{4.2 if c.matters else 1}" class="{c.verdict}{" matters" * c.matters}"/>'
                for i, c in enumerate(claims)
            )
            summary = ", ".join(f"{n} {v}" for v, n in Counter(c.verdict for c in claims).items())
            rows.append(
                f'<a href="{source.page}">{source.name}</a>'
                f'<svg role="img" aria-label="{summary}" '
                f'viewBox="-1 -1 {width + 1} {10 * depth + 1}">{squares}</svg>'
            )
        keys = [(verdict, verdict, 1) for verdict in VERDICTS] + [
            ("matters", "bears on a conclusion", 4)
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


class Verdicts(FromLedger):
    """How many claims of each source have each verdict."""

    def markup(self, sources: list[Source]) -> str:
        rows = []
        for source in sources:
            counts = Counter(entry.claim.verdict for entry in source.counted)
            name = f'<a href="{source.page}">{source.name}</a>'
            rows.append([name, *(str(counts[verdict]) for verdict in VERDICTS)])
        return table(["Source", *map(badge, VERDICTS)], rows)


class Errata(FromLedger):
    """A fold for each source that lists its slips, and that book.js can print by itself."""

    def markup(self, sources: list[Source]) -> str:
        return "".join(map(self.fold, sources))

    def fold(self, source: Source) -> str:
        slips = [entry for entry in source.counted if entry.claim.verdict == "differs"]
        weighty = [entry for entry in slips if entry.claim.matters]
        groups = {
            "Where a conclusion changes": weighty,
            "Where no conclusion changes": [entry for entry in slips if not entry.claim.matters],
            "Not errata, but a conclusion rests on them": [
                e for e in source.counted if e.claim.matters and e.claim.verdict != "differs"
            ],
        }
        lists, start = "", 1
        for title, entries in groups.items():
            if items := "".join(f"<li>{card(e.claim, e.places, flag=False)}</li>" for e in entries):
                lists += f'<p class="smoke-source">{title}</p><ol start="{start}">{items}</ol>'
                start += len(entries)
        count = f"{len(slips) or 'no'} errat{'um' if len(slips) == 1 else 'a'}"
        count += f", {len(weighty)} bearing on a conclusion" if weighty else ""
        holding = sum(entry.claim.verdict in ("reproduced", "close") for entry in source.counted)
        return (
            f'<details class="smoke-fold smoke-errata" id="errata-{source.paper}">'
            f"<summary>{source.name} <small>{count}</small></summary>"
            f"<p>{holding} of the {len(source.counted)} claims that we checked hold. The working "
            f'is in <a href="{source.page}">the chapter</a> of <em>{self.config.html_title}</em>. '
            "We read a text conversion, so an isolated wrong symbol may not be in the original.</p>"
            f'<button type="button">Print these errata</button>{lists}</details>'
        )


class AllClaims(FromLedger):
    """Every claim, folded by source, with filters that book.js brings to life."""

    def markup(self, sources: list[Source]) -> str:
        claims = [entry.claim for source in sources for entry in source.counted]
        choices = {
            ("paper", "Source"): {s.paper: s.name.partition(":")[0] for s in sources},
            ("verdict", "Verdict"): {verdict: verdict for verdict in VERDICTS},
            ("kind", "Kind"): {claim.kind: claim.kind for claim in claims},
            ("evidence", "Evidence"): {claim.evidence: claim.evidence for claim in claims},
        }
        menus = "".join(
            f'<label>{label} <select name="{key}"><option value="">all</option>'
            + "".join(f'<option value="{value}">{name}</option>' for value, name in names.items())
            + "</select></label>"
            for (key, label), names in choices.items()
        )
        folds = "".join(
            f'<details class="smoke-fold"><summary>{source.name} '
            f"<small>{len(source.counted)} claims</small></summary>"
            f"<ul>{''.join(map(self.item, source.counted))}</ul></details>"
            for source in sources
        )
        return (
            f'<div class="smoke-all"><form>{menus}'
            '<label>Words <input type="search" name="words"></label></form>'
            f'<p role="status">{len(claims):,} claims</p>{folds}</div>'
        )

    def item(self, entry: Entry) -> str:
        c = entry.claim
        echoes = "".join(f" It also affects: {prose(e.what.rstrip('.'))}." for e in entry.echoes)
        return (
            f'<li data-paper="{html.escape(c.paper)}" data-verdict="{c.verdict}" '
            f'data-kind="{c.kind}" data-evidence="{c.evidence}">'
            f"{badge(c.verdict)} {entry.places}: {prose(c.what)} "
            f"<small>{comparison(c) if c.kind == 'number' else ''}{prose(c.note)}{echoes}</small>"
            "</li>"
        )
