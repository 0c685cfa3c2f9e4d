"""Print the built site to one PDF, and link to it from the downloads page."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urljoin

from playwright.sync_api import Browser, sync_playwright

PDF = "downloads/the-mathematics-of-smoking.pdf"
PLACEHOLDER = "<!-- pdf -->"
NO_BROWSER = "no Chromium or Chrome was found on PATH, and CHROMIUM does not name one"

# print.js fills this page with the book.
_COVERS = """<!doctype html><html lang="en" data-theme="light"><meta charset="utf-8">
<link rel="stylesheet" href="_static/pygments.css">
<link rel="stylesheet" href="_static/scoreboard.css">
<link rel="stylesheet" href="_static/formulas.css">
<link rel="stylesheet" href="_static/print.css">
<script>
  MathJax = {options: {processHtmlClass: "math", enableAssistiveMml: false, enableMenu: false}};
</script>
<script src="_static/mathjax/tex-chtml.js"></script>
<script src="_static/formulas.js"></script>
<script src="_static/print.js"></script>
<body><nav><p class="title"></p><ul></ul></nav></body></html>"""


def find_browser() -> str | None:
    names = (os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome", "chrome")
    return next((path for name in names if name and (path := shutil.which(name))), None)


@contextmanager
def browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        # Without a graphics card Chromium would imitate one, which is slower than drawing directly.
        plain = ["--disable-gpu", "--disable-software-rasterizer"]
        yield playwright.chromium.launch(executable_path=find_browser(), args=quiet + plain)


def chapters(site: Path) -> Iterator[list[str]]:
    """Each page's address within the site and its HTML, by following the "next" links."""
    page: str | None = "book/intro.html"
    while page:
        html = (site / page).read_text("utf-8")
        yield [page, html]
        following = re.search(r'<link rel="next" [^>]*href="([^"]+)"', html)
        page = urljoin(page, following[1]) if following else None


def write_pdf(site: Path, chromium: Browser) -> Path:
    source = site / "print.html"
    source.write_text(_COVERS, "utf-8")
    page = chromium.new_page()
    try:
        page.emulate_media(media="print")
        page.goto(source.as_uri(), timeout=300_000)
        page.evaluate("(sources) => bind(sources)", list(chapters(site)))
        if clipped := page.evaluate("fitToPaper()"):
            sys.exit("These do not fit the page:\n" + "\n".join(clipped))
        page.pdf(
            path=site / PDF,
            prefer_css_page_size=True,
            print_background=True,
            outline=True,
            tagged=True,
        )
    finally:
        page.close()
        source.unlink()
    listing = site / "book/downloads.html"
    link = f'<li>The whole book: <a href="../{PDF}">{Path(PDF).name}</a></li>'
    listing.write_text(listing.read_text("utf-8").replace(PLACEHOLDER, link), "utf-8")
    return site / PDF


if __name__ == "__main__":
    if not find_browser():
        sys.exit(f"Cannot make the PDF: {NO_BROWSER}.")
    with browser() as launched:
        print(f"Wrote {write_pdf(Path('_build/html').resolve(), launched)}")
