"""import-linter sees imports. The clock and `open` need none, so this looks for calls to them."""

import ast
import tomllib

from tests.support.environment import ROOT


def impure_calls(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call):
            reads_clock = isinstance(node.func, ast.Attribute) and node.func.attr in ("now", "today", "utcnow")
            if reads_clock or (isinstance(node.func, ast.Name) and node.func.id in ("open", "print", "input")):
                yield node.lineno


def test_the_check_sees_a_clock_and_a_file():
    assert list(impure_calls("datetime.now()\nx = 1\nopen('f')")) == [1, 3]


def test_the_rules_and_sums_read_no_clock_and_open_no_file():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    modules = [ROOT / name.replace(".", "/") for contract in contracts for name in contract.get("source_modules", [])]
    files = [file for path in modules for file in (path.rglob("*.py") if path.is_dir() else [path.with_suffix(".py")])]
    assert len(files) > 30
    assert [(file.name, line) for file in files for line in impure_calls(file.read_text())] == []
