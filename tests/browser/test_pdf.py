import re

from pypdf import PdfReader
from smokebook import pdf


def test_the_pdf_has_every_page_and_no_link_to_a_local_file(site, chromium):
    reader = PdfReader(pdf.write_pdf(site, chromium))
    bookmarks = [
        re.sub(r"\W", "", item.title) for item in reader.outline if not isinstance(item, list)
    ]
    titles = [re.sub(r"\W", "", article.h1.get_text()) for _, article in pdf.chapters(site)]
    assert bookmarks == titles
    notes = [note.get_object() for page in reader.pages for note in page.get("/Annots", [])]
    assert all(note["/A"]["/URI"].startswith("https:") for note in notes if "/A" in note)
    assert pdf.PDF in (site / "book/downloads.html").read_text("utf-8")
