import ast
from pathlib import Path

import smokelib

LIBRARY = Path(smokelib.__file__).parent
FLOORS = {
    "analysis": 2,
    "views": 3,
    "formats": 3,
    "claims": 3,
    "exercises": 3,
    "report": 4,
    "cli": 4,
}


def test_imports_point_down():
    upward = []
    for path in LIBRARY.rglob("*.py"):
        home = path.relative_to(LIBRARY).with_suffix("").parts[0]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("smokelib."):
                floor = FLOORS.get(node.module.split(".")[1], 1)
                if floor > FLOORS.get(home, 1) and not home.startswith("__"):
                    upward.append((path.name, node.module))
    assert upward == []
