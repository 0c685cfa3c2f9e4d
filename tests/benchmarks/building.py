"""A first build of the eleven oldest chapters, against the commit that had only those."""

import os
import re
import shutil
import statistics
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from timing import BIN, ROOT, row

BEFORE = "aaa6911"


def git(*words):
    return subprocess.run(["git", *words], cwd=ROOT, capture_output=True, check=True).stdout


def copy_without_later_chapters(old, new):
    """Today's files. The slides go too, since they show results from every chapter."""
    for name in git("ls-files", "-z").decode().split("\0")[:-1]:
        (new / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, new / name)
    toc = (new / "_toc.yml").read_text()
    for path in new.glob("book/*/*.ipynb"):
        if not (old / path.relative_to(new)).exists():
            toc = re.sub(rf".*/{path.stem}\n", "", toc)
    (new / "_toc.yml").write_text(toc)
    for path in new.glob("book/course/slides/week*.md"):
        path.unlink()


def first_build(folder):
    """The processor time of a build and of its kernels, which use the smokelib in `folder`."""
    with tempfile.TemporaryDirectory() as output, tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(
            [BIN / "jupyter-book", "build", folder, "--path-output", output],
            env=os.environ | {"PYTHONPATH": str(folder)}, stdout=log, stderr=log,
        )  # fmt: skip
        _, process.returncode, usage = os.wait4(process.pid, 0)
        log.seek(0)
        said = log.read()
    assert process.returncode == 0 and said.count("ran book/") == 11, said
    return usage.ru_utime + usage.ru_stime


def build():
    """Ours is built twice while the old one runs, so that they share any noise."""
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        old, new, archive = (Path(folder, name) for name in ("old", "new", "old.zip"))
        git("archive", "-o", archive, BEFORE)
        shutil.unpack_archive(archive, old)
        copy_without_later_chapters(old, new)
        before = pool.submit(first_build, old)
        ours = [first_build(new), first_build(new)]
    note = ", ".join(f"{seconds:.0f} s" for seconds in ours)
    row(f"A first build; one of commit {BEFORE}", statistics.mean(ours), before.result(), note)
