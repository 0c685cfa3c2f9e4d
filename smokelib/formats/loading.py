"""Find a model by its catalogue name or its path."""

import os
from importlib.resources import files
from pathlib import Path

from smokelib.errors import ModelError, unknown
from smokelib.formats.toml import read_toml
from smokelib.model import Model

MAX_BYTES = 5_000_000
_CATALOGUE = files("smokelib") / "models"


def catalogue() -> list[str]:
    """The names of the models that come with smokelib."""
    names = [entry.name for entry in _CATALOGUE.iterdir()]
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


def load(name_or_path: str | os.PathLike[str]) -> Model:
    """A catalogue model, such as `"habte2022"`, or the model in a file."""
    if not isinstance(name_or_path, str | os.PathLike):
        raise ModelError(f"expected a catalogue name or a path, not {name_or_path!r:.60}")
    if name_or_path in catalogue():
        return read_toml((_CATALOGUE / f"{name_or_path}.toml").read_text(encoding="utf-8"))
    path = Path(name_or_path)
    try:
        if not path.suffix and len(path.parts) <= 1 and not path.is_file():
            raise unknown("model", str(name_or_path), catalogue())
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}") from None
    try:
        if len(data) > MAX_BYTES:
            raise ModelError(f"a model file may have at most {MAX_BYTES:,} bytes")
        return read_toml(_decode(data))
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None


def _decode(data: bytes) -> str:
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ModelError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
