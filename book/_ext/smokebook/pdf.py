"""Print the built site to one PDF, and link to it from the downloads page."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urljoin, urlsplit

from bs4 import BeautifulSoup, Tag
from playwright.sync_api import Browser, sync_playwright

PDF = "downloads/the-mathematics-of-smoking.pdf"
PLACEHOLDER = "<!-- pdf -->"
NO_BROWSER = "no Chromium or Chrome was found on PATH, and CHROMIUM does not name one"

_LEFT_OUT = (
    ".headerlink", ".toctree-wrapper", "section:has(> .smoke-all)", ".tag_hide-input details",
    "details:not(.admonition):has(.smoke-table)", ".tag_hide-cell:not(.tag_solution) .cell_input",
    ".smoke-errata button",
)  # fmt: skip

# Break or shrink whatever is wider than the text block, and report what still sticks out.
_FIT = """() => {
  fitFormulas([...document.querySelectorAll("mjx-math")]);
  const edge = document.body.getBoundingClientRect().right;
  const over = (node) => node.getBoundingClientRect().right - edge;
  for (const node of document.querySelectorAll("mjx-math, table")) {
    for (let zoom = 0.97; over(node) > 0.5 && zoom > 0.4; zoom -= 0.03) node.style.zoom = zoom;
  }
  const cut = (node) => node.tagName === "PRE" && node.scrollWidth > node.clientWidth + 1;
  return [...document.querySelectorAll("mjx-math, table, img, pre, svg")]
    .filter((node) => over(node) > 1 || cut(node))
    .map((node) => `${node.closest("article").id} ${node.outerHTML.slice(0, 80)}`);
}"""


def find_browser() -> str | None:
    names = (os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome", "chrome")
    return next((path for name in names if name and (path := shutil.which(name))), None)


@contextmanager
def browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=find_browser(), args=quiet)


def chapters(site: Path) -> Iterator[tuple[str, Tag]]:
    """Each page's address within the site and its article, by following the "next" links."""
    page: str | None = "book/intro.html"
    while page:
        soup = BeautifulSoup((site / page).read_text("utf-8"), "html.parser")
        yield page, soup.select("article.bd-article")[0]
        following = soup.select_one("link[rel=next]")
        page = urljoin(page, str(following["href"])) if following else None


def for_print(page: str, article: Tag, pages: set[str]) -> str:
    """An article with its links made internal to one document, and its folds settled."""
    for node in article.select(", ".join(_LEFT_OUT)):
        node.decompose()
    for fold in article.select("details"):
        fold["open"] = ""
    for node in article.select("[id]"):
        node["id"] = f"{page}:{node['id']}"
    article["id"] = f"{page}:"
    for image in article.select("img[src]"):
        image["src"] = urljoin(page, str(image["src"]))
        del image["loading"]  # Printing does not wait for a lazy image.
    for anchor in article.select("a[href]"):
        target = urlsplit(urljoin(page, str(anchor["href"])))
        if target.path in pages and not target.scheme:
            anchor["href"] = f"#{target.path}:{target.fragment}"
        elif not target.scheme:
            anchor.unwrap()  # A file on the site has no address that the PDF could know.
    return str(article)


def document(site: Path) -> str:
    articles = dict(chapters(site))
    titles = {page: a.select("h1")[0].get_text().rstrip("#") for page, a in articles.items()}
    contents = "".join(
        f'<li><a href="#{page}:">{title}</a></li>' for page, title in list(titles.items())[1:]
    )
    body = [for_print(page, article, set(articles)) for page, article in articles.items()]
    name = titles["book/intro.html"]
    sheets = "".join(
        f'<link rel="stylesheet" href="_static/{s}.css">'
        for s in ("pygments", "scoreboard", "formulas", "print")
    )
    return (
        f'<!doctype html><html lang="en" data-theme="light"><meta charset="utf-8">'
        f"<title>{name}</title>{sheets}"
        '<script>MathJax = {options: {processHtmlClass: "math", enableAssistiveMml: false, '
        'enableMenu: false}}</script><script src="_static/mathjax/tex-chtml.js"></script>'
        '<script src="_static/formulas.js"></script>'
        f'<body><nav><p class="title">{name}</p><ul>{contents}</ul></nav>'
        f"{''.join(body)}</body></html>"
    )


def write_pdf(site: Path, chromium: Browser) -> Path:
    source = site / "print.html"
    source.write_text(document(site), "utf-8")
    page = chromium.new_page()
    try:
        page.emulate_media(media="print")
        page.goto(source.as_uri(), timeout=300_000)
        page.evaluate("MathJax.startup.promise.then(() => document.fonts.ready).then(() => 0)")
        if clipped := page.evaluate(_FIT):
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
