"""The command line."""

import argparse
import json
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import matplotlib

from smokelib.errors import ModelError, SolverError
from smokelib.expressions import number
from smokelib.formats.files import refuse_to_overwrite, write_whole
from smokelib.formats.loading import catalogue, load, save
from smokelib.formats.toml import write_toml
from smokelib.model import Model, chosen, system_of
from smokelib.report.documents import notebook, page
from smokelib.report.parts import analyse, numbers


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    matplotlib.use("agg")
    # Turn a polite kill into the same clean exit as Ctrl-C.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            options.run(options)
    except (ModelError, SolverError, OSError) as error:
        _say(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="smokelib",
        description="Analyse a compartmental model from one small file.",
        epilog="To begin, run: smokelib new mine.toml",
    )
    parser.add_argument("--version", action="version", version=f"smokelib {version('smokelib')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(run: object, name: str, words: str) -> argparse.ArgumentParser:
        made = commands.add_parser(name, help=words, description=f"{words[0].upper()}{words[1:]}.")
        made.set_defaults(run=run)
        return made

    command(_list, "list", "show the models in the catalogue")
    new = command(_new, "new", "write a commented model file to start from")
    new.add_argument("file", metavar="FILE", help="the file to write, such as mine.toml")
    new.add_argument("--from", dest="model", metavar="MODEL", help="start from this model")
    report = command(_report, "report", "write the whole analysis as a notebook and a page")
    export = command(_export, "export", "write a model as SBML")
    for each in (report, export):
        each.add_argument(
            "model", metavar="MODEL", help="a catalogue name, model file or SBML file"
        )
    export.add_argument("file", metavar="FILE", help="the file to write, such as mine.xml")
    output = report.add_mutually_exclusive_group()
    output.add_argument(
        "-o", "--output", metavar="DIR", default=".", help="the folder (default: here)"
    )
    output.add_argument("--json", action="store_true", help="print the numbers, and write no file")
    report.add_argument(
        "--until", metavar="TIME", help="simulate this far (default: until it settles)"
    )
    report.add_argument("--parameter", metavar="NAME", help="vary this in the bifurcation diagram")
    for each in (new, report, export):
        each.add_argument(
            "--infected", metavar="A,B", help="the infected compartments; SBML needs this"
        )
        each.add_argument(
            "--encoding", help="the encoding of MODEL, such as cp1250, if it is not UTF"
        )
        each.add_argument("--force", action="store_true", help="replace files that exist")
    return parser


def _say(words: str) -> None:
    print(f"smokelib: {words}", file=sys.stderr)


def _print(words: str) -> None:
    """Print even where the terminal has no ı or β."""
    encoding = sys.stdout.encoding or "utf-8"
    print(words.encode(encoding, "replace").decode(encoding))


def _model(options: argparse.Namespace) -> Model:
    infected = None if options.infected is None else re.findall(r"[^,\s]+", options.infected)
    return load(options.model, infected, encoding=options.encoding)


def _clear_to_write(paths: list[Path], options: argparse.Namespace) -> None:
    if not options.force:
        refuse_to_overwrite(paths, "use --force to replace it")


def _list(options: argparse.Namespace) -> None:
    width = max(map(len, catalogue()))
    for name in catalogue():
        _print(f"{name:{width}}  {load(name).title}")


def _new(options: argparse.Namespace) -> None:
    _clear_to_write([path := Path(options.file)], options)
    if not path.name or path.suffix.lower() in (".xml", ".sbml"):
        raise ModelError("give a name such as mine.toml; for SBML, use smokelib export")
    if (options.infected or options.encoding) and not options.model:
        raise ModelError("--infected and --encoding describe the model given with --from")
    starter = (files("smokelib") / "starter.toml").read_text("utf-8")
    write_whole({path: write_toml(_model(options)) if options.model else starter})
    _print(f"Wrote {path}. Edit it, and then run: smokelib report {path} -o report")


def _export(options: argparse.Namespace) -> None:
    _clear_to_write([path := Path(options.file)], options)
    save(_model(options), path, overwrite=True)
    _print(f"Wrote {path}")


def _report(options: argparse.Namespace) -> None:
    model = _model(options)
    until = None if options.until is None else number(options.until, "--until")
    if until is not None and until <= 0:
        raise ModelError("--until must be positive")
    lever = options.parameter and chosen(options.parameter, system_of(model).lines, "parameter")[0]
    if options.json:
        print(json.dumps(numbers(model), indent=2))
        return
    folder, name = Path(options.output), Path(options.model).stem
    if folder.exists() and not folder.is_dir():
        raise ModelError(f"{folder} is a file, not a folder")
    paths = [folder / f"{name}.html", folder / f"{name}.ipynb"]
    _clear_to_write(paths, options)
    parts, title = analyse(model, until, lever), model.title or name
    documents = page(title, parts), notebook(model, title, parts)
    _clear_to_write(paths, options)  # The analysis takes a while, and files can appear meanwhile.
    write_whole(dict(zip(paths, documents, strict=True)))
    for problem in dict.fromkeys(part.problem for part in parts if part.problem):
        _say(f"left out: {problem}")
    _print(f"Wrote {paths[0]} and {paths[1]}")
