"""The claims of each source, as a page of the site sees them."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from docutils import nodes
from sphinx.util.docutils import SphinxDirective
from sphinx.util.osutil import relative_uri

import smokelib as sl
from smokelib.claims import Claim
from smokelib.views.ledger_html import link
from smokelib.views.markup import text


@dataclass(frozen=True)
class Entry:
    """A claim, the address of its page, and the later claims that follow from it."""

    claim: Claim
    page: str
    echoes: tuple[Claim, ...] = ()

    @property
    def places(self) -> str:
        """Links to the claim and to its echoes."""
        echoes = ", ".join(link(echo, self.page) for echo in self.echoes)
        return link(self.claim, self.page) + (f" (and so {echoes})" if echoes else "")


@dataclass(frozen=True)
class Source:
    """A catalogue model's source, with the address of its chapter and its whole ledger."""

    paper: str
    page: str
    entries: tuple[Entry, ...]

    @property
    def name(self) -> str:
        """HTML that puts the authors first, such as "Habte et al. (2022): Health education"."""
        title = sl.load(self.paper).title or self.paper
        return text(re.sub(r"^(.*) \((.*), (\d{4})\)$", r"\2 (\3): \1", title))

    @property
    def counted(self) -> list[Entry]:
        """The claims that count. Each holds its echoes, and matters if one of them does."""
        echoes = defaultdict(list)
        for entry in self.entries:
            echoes[entry.page, entry.claim.origin].append(entry.claim)
        found = []
        for entry in self.entries:
            if entry.claim.counted:
                later = tuple(echoes[entry.page, entry.claim.anchor])
                matters = any(claim.matters for claim in (entry.claim, *later))
                found.append(Entry(replace(entry.claim, matters=matters), entry.page, later))
        return found

    @property
    def figures(self) -> dict[str, list[Entry]]:
        """The entries about each figure, redrawn or tested, in the order of their numbers."""
        found = defaultdict(list)
        for entry in self.entries:
            match = re.fullmatch(r"Figure (\d+(?:\.\d+)*)", entry.claim.where)
            if match and entry.claim.kind == "figure":
                found[match[1]].append(entry)
        return dict(sorted(found.items(), key=lambda item: [*map(int, item[0].split("."))]))


def address(env: Any, path: str) -> str:
    """A file of the site, as seen from the page that is being read."""
    return relative_uri(f"{env.docname}.html", path)


def sources(env: Any) -> list[Source]:
    papers: dict[str, list[Entry]] = {}
    for found in env.smoke_claims:
        claim = Claim(**{key: value for key, value in found.items() if key not in ("page", "url")})
        # The primer comes first in the book, but its source belongs with its own chapter.
        papers[claim.paper] = papers.pop(claim.paper, [])
        papers[claim.paper].append(Entry(claim, address(env, f"{found['page']}.html")))

    def chapter(paper: str) -> str:
        pages = [entry.page for entry in papers[paper]]
        return next((page for page in pages if page.endswith(f"{paper}.html")), pages[-1])

    return [Source(paper, chapter(paper), tuple(entries)) for paper, entries in papers.items()]


class FromLedger(SphinxDirective):
    """A directive whose HTML is made from the sources' claims."""

    def run(self) -> list[nodes.Node]:
        return [nodes.raw("", self.markup(sources(self.env)), format="html")]

    def markup(self, sources: list[Source]) -> str:
        raise NotImplementedError
