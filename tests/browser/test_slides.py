"""Every slide is shown as a projector would show it, and the decks are used as a lecturer would."""

from pathlib import Path
from urllib.parse import urlsplit

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect
from smokedeck.site import sources

WEEKS = [path.stem for path in sources(Path(__file__).parents[2] / "book")]
FAULTS = Path(__file__).with_name("slide_faults.js").read_text("utf-8")
PLACE = "Reveal.getIndices().h"


@pytest.fixture
def present(visit):
    def open_deck(address):
        page = visit(address, height=720)
        page.wait_for_function("Reveal.isReady() && Reveal.getScale() === 1")
        page.add_style_tag(content="* { transition: none !important }")
        return page

    return open_deck


def turn_to(page, selector):
    page.locator(f"section:has({selector})").first.evaluate(
        "(slide) => Reveal.slide(Reveal.getSlides().indexOf(slide), 0, -1)"
    )
    return page.locator("section.present")


@pytest.mark.parametrize("week", WEEKS)
def test_every_slide_fits_and_works(present, served, week):
    page = present(f"{served}/slides/{week}.html")
    count = page.evaluate("Reveal.getTotalSlides()")
    faults = {n + 1: page.evaluate(FAULTS, n) for n in range(count)}
    assert count >= 15 and {n: found for n, found in faults.items() if found} == {}


def test_each_kind_of_fault_is_seen(present, served):
    page = present(f"{served}/slides/week02.html")
    spoilt = {
        "too big": "<p>a line</p>" * 20,
        "overlaps": '<div><p>under</p><p style="margin-top:-30px">over</p></div>',
        "small type": '<p style="font-size:14px">small</p>',
        "TeX": r'<span class="math">\(\nosuchcommand\)</span>',
        "shrunk": page.locator(".figure").first.evaluate("(x) => x.outerHTML") + "<p>a</p>" * 5,
    }
    for fault, content in spoilt.items():
        page.locator(".body").nth(1).evaluate(
            "(body, html) => { body.innerHTML = html; return MathJax.typesetPromise([body]) }",
            content,
        )
        assert fault in " ".join(page.evaluate(FAULTS, 1))


def test_steps_wait_for_a_key_and_an_explorer_keeps_its_keys(present, served):
    page = present(f"{served}/slides/week02.html")
    steps = turn_to(page, ".derivation").locator(".derivation > div:visible")
    for shown in range(3):
        expect(steps).to_have_count(shown)
        page.keyboard.press("Space")

    slide = turn_to(page, "smoke-explorer")
    place, readout = page.evaluate(PLACE), slide.locator("output").inner_text()
    slide.locator("input[type=range]").first.press("ArrowLeft")
    assert slide.locator("output").inner_text() != readout
    for control in ("input[type=range]", "input[type=text]", "svg", "button"):
        for key in ("ArrowRight", "PageDown", "Space", "n"):
            slide.locator(control).first.press(key)
            assert page.evaluate(PLACE) == place
    page.keyboard.press("Escape")
    page.keyboard.press("Space")
    assert page.evaluate(PLACE) == place + 1


def test_a_click_in_a_magnified_phase_plane_lands_where_it_points(present, served):
    page = present(f"{served}/slides/week02.html")
    page.set_viewport_size({"width": 1920, "height": 1080})
    page.wait_for_function("Reveal.getScale() === 1.5")
    slide = turn_to(page, ".smoke-plane")
    slide.locator(".smoke-rest.smoke-stable").click(force=True)
    start = slide.locator("smoke-explorer").evaluate("(x) => Object.fromEntries(x.values)")
    assert start["P"] == pytest.approx((start["gamma"] + start["mu"]) / start["beta"], abs=0.01)
    page.wait_for_url("**explorer-1=*")
    place = page.evaluate(PLACE)
    page.reload()
    page.wait_for_function(f"Reveal.isReady() && {PLACE} === {place}")


@pytest.mark.parametrize("from_file", [True, False])
def test_the_speaker_sees_the_notes_and_their_formulas(present, site, served, from_file):
    page = present(f"{site.as_uri() if from_file else served}/slides/week02.html")
    asked = []
    page.context.on("request", lambda request: asked.append(urlsplit(request.url).hostname))
    with page.expect_popup() as opened:
        page.keyboard.press("s")
    notes = opened.value.locator(".speaker-controls-notes .value")
    expect(notes).to_contain_text(page.locator("aside p").first.text_content())
    turn_to(page, "aside .math")
    expect(notes.locator("math").first).to_be_visible()
    assert {*asked} <= {None, "127.0.0.1"}


def test_the_index_lists_every_deck_and_no_link_is_broken(site):
    def parsed(path):
        return BeautifulSoup(path.read_text("utf-8"), "html.parser")

    folder = site / "slides"
    listed = [link["href"] for link in parsed(folder / "index.html").select("li a")]
    assert listed == [f"{week}.html" for week in WEEKS]
    links = {a["href"] for path in folder.glob("*.html") for a in parsed(path).select("a[href]")}
    for link in (x for x in map(urlsplit, links) if not x.scheme):
        page = (folder / link.path).read_text("utf-8")
        assert not link.fragment or f'id="{link.fragment}"' in page, link.geturl()
