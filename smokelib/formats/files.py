"""Read a user's file whatever its encoding, and write files whole or not at all."""

import codecs
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from smokelib.errors import ModelError, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip


@contextmanager
def about(path: object) -> Iterator[Path]:
    """Check that `path` is one, and name it in any error."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise ModelError(f"expected the path of a file, not {path!r:.60}")
    try:
        yield Path(os.path.expanduser(path))
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise ModelError(f"cannot read the file: {error.strerror}") from None
    if len(data) > limit:
        raise ModelError(f"the file may have at most {limit:,} bytes")
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text in `data`, with plain line endings. A guess at a code page is announced."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not marked and data[:2000].count(0) > len(data[:2000]) / 4:
        marked = "utf-16-le" if data[1:2000:2].count(0) > data[:2000:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or marked or "utf-8")
    except LookupError:
        raise ModelError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding or marked:
            raise ModelError(f"it is not valid {encoding or marked} text: {error}") from None
        text = _from_code_page(data)
    if "\0" in text:
        raise ModelError("it is not a text file")
    return (
        re.sub(r"\r(?<!\r\r)\r*+\n", "\n", text).replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    )


def _from_code_page(data: bytes) -> str:
    # In the Greek code page a β in a formula is the byte of â, which never stands alone so.
    greek = re.search(rb"(?<![A-Za-z\x80-\xff])[\xe1-\xf6\xf8\xf9][\d_]*\"?\s*[*=]", data)
    encoding = "cp1253" if greek else "cp1252"
    lenient = data.decode("utf-8", "replace")
    # Western text has neither whole words of accents nor, by chance, more UTF-8 than not.
    foreign = not greek and re.search(rb"[\xc0-\xff][\x80-\xff]{3}", data)
    if foreign or len(re.findall(r"[^\0-\x7f\ufffd]", lenient)) >= lenient.count("\ufffd"):
        line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        raise ModelError(f"line {line} is not UTF-8; save the file as UTF-8, or name its encoding")
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise ModelError(
            "its encoding is unknown; save it as UTF-8, or name the encoding"
        ) from None
    warn(
        f"the file is not UTF-8, and was read as Windows text ({encoding}); "
        "if letters look wrong, save it as UTF-8 or name the encoding"
    )
    return text


def refuse_to_overwrite(paths: list[Path], cure: str) -> None:
    for path in paths:
        if path.is_dir():
            raise ModelError(f"{path} is a folder")
        if os.path.lexists(path):
            raise ModelError(f"{path} already exists; {cure}")


def write_whole(files: Mapping[Path, str]) -> None:
    """Write drafts beside the files and then rename them, so that none is left half written."""
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}.part") for path in files}
    try:
        for path, text in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path].write_text(text, encoding="utf-8", newline="\n")
        for path, draft in drafts.items():
            draft.replace(path)
    except (OSError, UnicodeError) as error:
        raise ModelError(f"cannot write {path}: {getattr(error, 'strerror', error)}") from None
    finally:
        for draft in filter(os.path.lexists, drafts.values()):
            draft.unlink()
