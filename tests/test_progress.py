import io
import sys

import pytest

from smokelib.progress import STATIC, progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def closed():
    (stream := io.StringIO()).close()
    return stream


@pytest.mark.parametrize(
    ("stream", "shown"),
    [(None, False), (closed(), False), (io.StringIO(), False), (Terminal(), True)],
)
def test_a_bar_needs_someone_to_watch(monkeypatch, stream, shown):
    monkeypatch.delenv(STATIC, raising=False)
    monkeypatch.setattr(sys, "stderr", stream)
    with progress("work", 2) as bar:
        bar.update()
        assert bar.disable is not shown
