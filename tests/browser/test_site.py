import json
import re
import zipfile
from collections import Counter
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

TOC = (Path(__file__).parents[2] / "_toc.yml").read_text()
PAGES = re.findall(r"(?:root|file): (\S+)", TOC)

STRETCHED = """() => [...document.querySelectorAll("article img")].filter((image) => {
  const ratio = (image.width * image.naturalHeight) / (image.height * image.naturalWidth);
  return image.checkVisibility() && Math.abs(ratio - 1) > 0.15;
}).map((image) => image.alt)"""

SIDEWAYS = """() => {
  const edge = document.documentElement.clientWidth, article = document.querySelector("article");
  const hidden = article.scrollWidth - article.clientWidth;
  return Math.max(document.documentElement.scrollWidth - edge, hidden);
}"""


@pytest.mark.parametrize("name", PAGES)
def test_every_page_from_a_file(site, visit, name):
    page = visit((site / f"{name}.html").as_uri(), width=390, scheme="dark")
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").all_text_contents() == []
    assert page.locator("article .math:not(:has(mjx-container))").all_text_contents() == []
    assert page.locator("article img:not([alt]), article img[alt$='.png']").count() == 0
    assert page.evaluate(SIDEWAYS) <= 1
    assert page.evaluate(STRETCHED) == []
    page.set_viewport_size({"width": 1400, "height": 900})
    page.wait_for_function(f"({SIDEWAYS})() <= 1")


@cache
def parsed(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


@cache
def identifiers(path):
    return {node["id"] for node in parsed(path).select("[id]")}


def test_no_internal_link_is_broken(site):
    links = [
        (path, node["href"])
        for path in (site / f"{name}.html" for name in PAGES)
        for node in parsed(path).select("a[href]")
    ]
    links += [
        (site / "index.html", c["url"]) for c in json.loads((site / "claims.json").read_bytes())
    ]
    broken = []
    for path, address in links:
        parts = urlsplit(address)
        target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
        if parts.scheme:
            assert not re.search("mybinder|colab", parts.netloc)
        elif (
            not target.is_file()
            or parts.fragment
            and unquote(parts.fragment) not in identifiers(target)
        ):
            broken.append((path.name, address))
    assert broken == []


@pytest.mark.parametrize("where", ["file", "server"])
def test_search_maths_and_explorer(site, served, visit, where):
    root = site.as_uri() if where == "file" else served
    page = visit(f"{root}/search.html?q=Lyapunov")
    page.locator("#search-results a[href*='nyamai2021']").first.click()
    expect(page.locator("smoke-explorer svg path").first).to_be_attached()
    expect(page.locator("mjx-container").first).to_be_attached(timeout=30_000)


def test_the_phone_menu_opens(served, visit):
    page = visit(f"{served}/book/intro.html", width=390)
    link = page.locator(".bd-docs-nav a", has_text="Scoreboard")
    expect(link).not_to_be_in_viewport()
    page.locator("button.primary-toggle:visible").click()
    link.click()
    expect(page.locator("article h1")).to_contain_text("Scoreboard")


def test_the_scoreboard_filters_and_leads_into_a_folded_check(site, served, visit):
    claims = json.loads((site / "claims.json").read_bytes())
    page = visit(f"{served}/book/scoreboard.html")
    shown = page.locator(".smoke-all li:not([hidden])")
    expect(shown).to_have_count(len(claims))
    expect(page.locator(".smoke-claim")).to_have_count(sum(claim["matters"] for claim in claims))
    page.get_by_label("Source").select_option("habte2022")
    page.get_by_label("Verdict").select_option("differs")
    expect(shown).to_have_count(
        sum((c["paper"], c["verdict"]) == ("habte2022", "differs") for c in claims)
    )
    page.get_by_label("Words").fill("natural deaths")
    shown.locator("a").click()
    expect(page.locator(".smoke-claim:target")).to_be_in_viewport(timeout=30_000)


def test_every_figure_of_every_source_is_in_the_index(site):
    def run(chapter, last, first=1):
        return [f"Figure {chapter}{n}" for n in range(first, last + 1)]

    expected = [
        "Figure 1", *run("3.", 3, first=2), *run("", 5), *run("3.", 2), *run("4.", 15),
        "Figure 1.1", *run("2.", 15), *run("3.", 22), *run("", 45, first=4),
    ]  # fmt: skip
    tables = parsed(site / "book/figures.html").select(".smoke-table")
    listed = [name for table in tables for name in {a.text for a in table.select("a")}]
    assert Counter(listed) == Counter(expected) and len(expected) == 105


def test_the_downloads_are_whole(site):
    listing = parsed(site / "book/downloads.html")
    files = [(site / "book" / a["href"]).resolve() for a in listing.select("article a[download]")]
    (wheel,) = (path for path in files if path.suffix == ".whl")
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {"smokelib/models/habte2022.toml", "smokelib/views/assets/smoke-solver.js"} <= names
    notebooks = [nbformat.read(path, 4) for path in files if path.suffix == ".ipynb"]
    assert len(notebooks) == len(list(site.parents[1].glob("book/*/*.ipynb")))
