import io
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
from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader

TOC = (Path(__file__).parents[2] / "_toc.yml").read_text()
PAGES = re.findall(r"(?:root|file): (\S+)", TOC)

ATTRIBUTES = """([html, selector, name]) => {
  const nodes = new DOMParser().parseFromString(html, "text/html").querySelectorAll(selector);
  return [...nodes].map((node) => node.getAttribute(name));
}"""


def parsed(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def test_no_internal_link_is_broken(site, visit):
    parser = visit("about:blank")  # Python's own is too slow for the whole site.

    @cache
    def attributes(path, selector, name):
        return set(parser.evaluate(ATTRIBUTES, [path.read_text("utf-8"), selector, name]))

    links = [
        (path, address)
        for path in (site / f"{name}.html" for name in PAGES)
        for address in attributes(path, "a[href]", "href")
    ]
    assert len(links) > len(PAGES) ** 2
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
            and unquote(parts.fragment) not in attributes(target, "[id]", "id")
        ):
            broken.append((path.name, address))
    assert broken == []


def test_a_request_to_another_host_is_stopped_and_noted(served, tab, visit):
    page, problems = tab
    address = served.replace("127.0.0.1", "localhost") + "/claims.json"
    visit(f"{served}/_static/print.css")
    assert not page.evaluate("(url) => fetch(url, { mode: 'no-cors' }).catch(() => 0)", address)
    assert f"outside request: {address}" in problems
    page.goto("about:blank")
    problems.clear()


@pytest.mark.parametrize("where", ["file", "server"])
def test_search_maths_and_explorer(site, served, visit, where):
    root = site.as_uri() if where == "file" else served
    page = visit(f"{root}/search.html?q=Lyapunov")
    page.locator("#search-results a[href*='nyamai2021']").first.click()
    expect(page.locator("smoke-explorer svg path").first).to_be_attached()
    expect(page.locator("mjx-container").first).to_be_attached()


def test_the_phone_menu_opens(served, visit):
    page = visit(f"{served}/book/intro.html", width=390)
    link = page.locator(".bd-docs-nav a", has_text="Scoreboard")
    expect(link).not_to_be_in_viewport()
    page.locator("button.primary-toggle:visible").click()
    link.click()
    expect(page.locator("article h1")).to_contain_text("Scoreboard")


@pytest.mark.parametrize(
    "words, chapter",
    [("vaping", "yildiz2020"), ("Yildiz", "yildiz2020"), ("Yıldız", "yildiz2020"),
     ("Yildiz Dulac", "yildiz2020"), ("Mutuku", "nyamai2021"), ("Habte", "habte2022"),
     ("Endale", "endale2024"), ("Gishene", "gishene2025")],
)  # fmt: skip
def test_search_finds_authors_and_vaping(site, visit, words, chapter):
    page = visit(f"{site.as_uri()}/search.html?q={words}")
    expect(
        page.locator(f"#search-results li:nth-child(-n+3) a[href*={chapter}]").first
    ).to_be_visible()


def test_the_front_page_opens_with_a_model_that_does_what_it_says(site, visit):
    page = visit((site / "book/intro.html").as_uri())
    expect(page.locator(".smoke-diagram")).to_be_in_viewport(ratio=1)
    expect(page.locator("smoke-explorer svg")).to_be_in_viewport(ratio=0.2)
    expect(page.get_by_role("slider").first).to_be_in_viewport()
    expect(page.locator(".smoke-picture")).not_to_be_in_viewport()
    explorer = page.locator("smoke-explorer")
    assert explorer.evaluate("e => e.r0") > 1
    for name, value in (("contact rate", "0.1"), ("quitting rate", "0.5")):
        explorer.get_by_text("Reset").click()
        explorer.get_by_role("textbox", name=name).fill(value)
        explorer.get_by_role("textbox", name=name).press("Enter")
        r0, smokers = explorer.evaluate("e => [e.r0, e.solution.at(-1)[2]]")
        assert r0 < 1 and smokers < 0.005

    def paper():
        picture = Image.open(io.BytesIO(page.locator(".smoke-diagram").screenshot()))
        return picture.convert("L").getpixel((8, 8))

    assert paper() > 240
    page.emulate_media(color_scheme="dark")
    page.wait_for_function("document.documentElement.dataset.theme === 'dark'")
    assert paper() < 40


def counted(site, **wanted):
    claims = json.loads((site / "claims.json").read_bytes())
    claims = [c for c in claims if c["verdict"] != "redrawn" and not c["follows"]]
    return [c for c in claims if wanted.items() <= c.items()]


def test_the_scoreboard_filters_and_leads_into_a_folded_check(site, served, visit):
    page = visit(f"{served}/book/scoreboard.html")
    assert page.evaluate("document.documentElement.scrollHeight") < 2500
    expect(page.locator(".smoke-all li")).to_have_count(len(counted(site)))
    shown = page.locator(".smoke-all li:visible")
    page.get_by_label("Source").select_option(label="Habte et al. (2022)")
    page.get_by_label("Verdict").select_option("differs")
    slips = len(counted(site, paper="habte2022", verdict="differs"))
    expect(shown).to_have_count(slips)
    page.get_by_label("Words").fill("no such words")
    expect(shown).to_have_count(0)
    page.get_by_label("Words").fill("endemic")
    assert 0 < shown.count() < slips
    shown.locator("a").first.click()
    expect(page.locator(".smoke-claim:target")).to_be_in_viewport()


def test_one_sources_errata_print_alone(site, visit):
    page = visit((site / "book/scoreboard.html").as_uri() + "#errata-habte2022", scheme="dark")
    errata = page.locator("#errata-habte2022")
    slips = errata.locator("li", has=page.locator(".smoke-badge", has_text="differs"))
    expect(slips).to_have_count(len(counted(site, paper="habte2022", verdict="differs")))
    page.evaluate("window.print = () => { window.printed = true }; 0")
    errata.get_by_role("button").click()
    assert page.evaluate("window.printed")
    words = " ".join(sheet.extract_text() for sheet in PdfReader(io.BytesIO(page.pdf())).pages)
    assert "Habte et al. (2022)" in words and "endemic" in words
    assert not re.search("Gishene|Every claim|Print these", words)


def test_every_figure_of_every_source_is_in_the_index(site):
    def run(chapter, last, first=1):
        return [f"Figure {chapter}{n}" for n in range(first, last + 1)]

    expected = [
        "Figure 1", *run("3.", 3, first=2), *run("", 5), *run("3.", 2), *run("4.", 15),
        "Figure 1.1", *run("2.", 15), *run("3.", 22), *run("", 45, first=4),
    ]  # fmt: skip
    index = parsed(site / "book/figures.html")
    links = index.select(".smoke-figures a:has(img[loading=lazy])")
    assert Counter(link.text for link in links) == Counter(expected) and len(expected) == 105
    assert "All 105 figures" in index.text
    files = {site / "book" / link.img["src"] for link in links}
    assert sum(file.stat().st_size for file in files) < 1_500_000


def test_the_downloads_are_whole(site):
    listing = parsed(site / "book/downloads.html")
    files = [(site / "book" / a["href"]).resolve() for a in listing.select("article a[download]")]
    (wheel,) = (path for path in files if path.suffix == ".whl")
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {"smokelib/models/habte2022.toml", "smokelib/views/assets/smoke-solver.js"} <= names
    notebooks = [nbformat.read(path, 4) for path in files if path.suffix == ".ipynb"]
    assert len(notebooks) == len(list(site.parents[1].glob("book/*/*.ipynb")))
