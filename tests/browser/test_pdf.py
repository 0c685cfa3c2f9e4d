import html
import re
from pathlib import Path

from pypdf import PdfReader
from smokebook import pdf

TOC = (Path(__file__).parents[2] / "_toc.yml").read_text()
PAGES = re.findall(r"(?:root|file): (\S+)", TOC)


def letters(markup):
    return re.sub(r"\W", "", html.unescape(re.sub(r"<[^>]+>", "", markup)))


def test_the_pdf_has_every_page_and_no_link_to_a_local_file(site, chromium):
    reader = PdfReader(pdf.write_pdf(site, chromium))
    bookmarks = [letters(item.title) for item in reader.outline if not isinstance(item, list)]
    pages = [(site / f"{name}.html").read_text("utf-8") for name in PAGES]
    titles = [re.search(r"(?s)<article.*?<h1>(.*?)</h1>", page)[1] for page in pages]
    assert bookmarks == [letters(title) for title in titles]
    notes = [note.get_object() for page in reader.pages for note in page.get("/Annots", [])]
    assert all(note["/A"]["/URI"].startswith("https:") for note in notes if "/A" in note)
    assert pdf.PDF in (site / "book/downloads.html").read_text("utf-8")
