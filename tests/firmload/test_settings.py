import ast
import re
import subprocess
import sys

import pytest

from tests.support.environment import ROOT, clean_environment

PAGE = ROOT / "docs" / "running.md"
_NOT_SETTINGS = {"DJANGO_SETTINGS_MODULE", "PYTHONPATH"}


def variables_read():
    """The names given to any call on, or index of, something called `env`, `environ`, `Env()` or `getenv`."""
    for package in ("billing", "dr_programs", "firmload", "notifications"):
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Call) and node.args:
                    reader, name = node.func, node.args[0]
                elif isinstance(node, ast.Subscript):
                    reader, name = node.value, node.slice
                else:
                    continue
                is_name = isinstance(name, ast.Constant) and re.fullmatch(r"[A-Z][A-Z0-9_]+", str(name.value))
                if is_name and re.search(r"\b(env|environ|getenv|Variables)\b", ast.unparse(reader)):
                    yield name.value


def test_the_page_lists_exactly_the_variables_that_are_read():
    table = PAGE.read_text().split("\n## Settings\n")[1].split("\n## ")[0]
    listed = {name for row in re.findall(r"^\| (`.*?) \|", table, re.M) for name in re.findall(r"`(\w+)`", row)}
    assert {"FIRMLOAD_HOME", "DATABASE_URL", "FIRMLOAD_API_REQUESTS_PER_MINUTE"} < listed
    assert listed == set(variables_read()) - _NOT_SETTINGS


@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("FIRMLOAD_SECOND_APPROVER", "ture", "is 'ture'. Give one of: true"),
        ("FIRMLOAD_API_REQUESTS_PER_MINUTE", "lots", "is 'lots'. Give a whole number, 0 or more"),
        ("FIRMLOAD_LEASE_SECONDS", "0", "is '0'. Give a whole number, 1 or more."),
        ("FIRMLOAD_LOG_LEVEL", "loud", "is 'loud'. Give one of: debug"),
        ("FIRMLOAD_TIMEZONE", "Eastern", "cannot be read. Give a name like"),
        ("FIRMLOAD_WEBHOOK_NETWORKS", "plant", "cannot be read. Give networks like"),
        ("DATABASE_URL", "mysql://me:hunter22@127.0.0.1/x", "must start with one of: postgres://"),
        ("EMAIL_URL", "smtp://me:hunter22/x@127.0.0.1", "cannot be read. In a password"),
    ],
)
def test_a_bad_value_stops_the_start_by_name_and_shows_no_password(tmp_path, name, value, advice):
    environment = clean_environment() | {"FIRMLOAD_HOME": str(tmp_path), name: value}
    command = [sys.executable, "-c", "import firmload.settings"]
    result = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr.startswith(f"{name} {advice}")) == (1, True), result.stderr
    assert "hunter22" not in result.stderr
