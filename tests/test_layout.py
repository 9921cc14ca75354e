"""What import-linter cannot hold about the package's layout."""

import ast
from collections import Counter
from pathlib import Path

import fftgen

PACKAGE = Path(fftgen.__file__).parent


def test_the_files_at_the_top_are_few_and_public():
    names = {path.stem for path in PACKAGE.glob("*.py")}
    assert len(names) <= 9
    assert {name for name in names if name.startswith("_")} == {"__init__", "__main__"}


def test_a_class_name_has_one_meaning():
    names = Counter(
        node.name.lstrip("_")
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef)
    )
    assert names
    assert [name for name, count in names.items() if count > 1] == []
