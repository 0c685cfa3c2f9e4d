"""Model files: TOML with the same keys as the arguments of Model."""

import re
import tomllib

from smokelib.errors import ModelError, unknown
from smokelib.model import Model

FORMAT = 1
_KEYS = (
    "format", "title", "time_unit", "flows", "infected",
    "parameters", "initial", "labels", "units", "ranges", "positions",
)  # fmt: skip


def read_toml(text: str) -> Model:
    """The model in the text of a model file."""
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ModelError(f"not valid TOML: {error}") from None
    version = content.pop("format", FORMAT)
    if type(version) is not int or version != FORMAT:
        raise ModelError(
            f"the file has format {version!r}, but this smokelib reads format {FORMAT}"
        )
    for key in content:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    for table, entries in content.items():
        if isinstance(entries, dict) and (strays := {"flows", "infected"} & entries.keys()):
            raise ModelError(f"{strays.pop()!r} is inside [{table}]; move it above the first table")
    if "flows" not in content:
        raise ModelError("the file has no 'flows'")
    try:
        return Model(**content)
    except ModelError as error:
        raise ModelError(_with_file_line(str(error), text)) from None


def _with_file_line(message: str, text: str) -> str:
    """Add the line in the file to a message that counts lines within the flows."""
    line = re.match(r"line (\d+)", message)
    opening = re.search(r"""^[ \t]*flows\s*=\s*("{3}|'{3})([ \t]*\r?\n)?""", text, re.MULTILINE)
    if not (line and opening):
        return message
    in_file = text.count("\n", 0, opening.end()) + int(line[1])
    return f"line {in_file} ({line[0]} of the flows){message[line.end() :]}"
