import json
import re
import shutil

import nbformat


def write_chapter(path, *cells):
    heading = nbformat.v4.new_markdown_cell(f"# {path.stem}")
    notebook = nbformat.v4.new_notebook(cells=[heading, *map(nbformat.v4.new_code_cell, cells)])
    notebook.metadata["kernelspec"] = {
        "name": "python3",
        "display_name": "Python",
        "language": "python",
    }
    nbformat.write(notebook, path)


def test_the_build_reruns_what_is_stale_and_nothing_else(root, tmp_path, run_in_copy):
    shutil.copy(root / "_config.yml", tmp_path)
    for folder in ("book/_ext", "book/_static"):
        shutil.copytree(root / folder, tmp_path / folder)
    (tmp_path / "_toc.yml").write_text(
        "root: book/intro\nentries:\n- file: book/a\n- file: book/b\n"
    )
    (tmp_path / "book/intro.md").write_text("# Book\n\n```{verdicts}\n```\n")
    claim = 'sl.Ledger("habte2022").number("§1", "R0", "4.62", sl.r0(sl.load("habte2022")))'
    write_chapter(tmp_path / "book/a.ipynb", "import smokelib as sl", claim)
    write_chapter(tmp_path / "book/b.ipynb", "1 + 1")

    def build():
        result = run_in_copy(
            "-c", "from jupyter_book.cli.main import main; main()", "build", ".", "--warningiserror"
        )
        return result, set(re.findall(r"ran book/(\w+) in", result.stdout))

    result, ran = build()
    assert (result.returncode, ran) == (0, {"a", "b"}), result.stdout
    (entry,) = json.loads((tmp_path / "_build/html/claims.json").read_text("utf-8"))
    assert (entry["printed"], round(entry["computed"], 4)) == ("4.62", 4.6226)
    page, anchor = entry["url"].split("#")
    assert f'id="{anchor}"' in (tmp_path / "_build/html" / page).read_text("utf-8")

    assert "mybinder" not in (tmp_path / "_build/html/book/b.html").read_text("utf-8")

    config = tmp_path / "_config.yml"
    config.write_text(config.read_text().replace('url: ""', "url: https://github.com/OWNER/BOOK"))
    write_chapter(tmp_path / "book/b.ipynb", "2 + 2")
    result, ran = build()
    assert (result.returncode, ran) == (0, {"b"}), result.stdout
    assert json.loads((tmp_path / "_build/html/claims.json").read_text("utf-8")) == [entry]
    launch = (tmp_path / "_build/html/book/b.html").read_text("utf-8")
    assert "mybinder.org/v2/gh/OWNER/BOOK/main" in launch
    assert "colab.research.google.com/github/OWNER/BOOK/blob/main/book/b.ipynb" in launch

    with (tmp_path / "smokelib/__init__.py").open("a") as library:
        library.write("\nr0 = lambda model: 1.0\n")
    result, _ = build()
    assert result.returncode != 0 and "expected the verdict 'reproduced'" in result.stdout
