"""The source must not import a module that the packaged program excludes, or it would fail only when packaged."""

import ast
import runpy
import subprocess
import sys

import pytest

from tests.helpers import ROOT

EXCLUDED_MODULES = runpy.run_path(str(ROOT / "packaging/excluded_modules.py"))["EXCLUDED_MODULES"]

# None in sys.modules makes an import fail as if the module were not installed.
IMPORT_SCRIPT = """
import sys
sys.modules.update(dict.fromkeys(sys.argv[1:]))
for statement in sys.stdin.read().splitlines():
    try:
        exec(statement, {})
    except ImportError as error:
        print(f"{statement}: {error}")
"""


def find_failing_imports(sources, excluded_modules):
    """Run every import statement of `sources`, also those inside functions, without `excluded_modules`.

    Return the failures. A library's optional import of such a module is no failure, as in the packaged program.
    """
    nodes = (node for source in sources for node in ast.walk(ast.parse(source)))
    statements = {ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)}
    if sys.platform != "win32":
        # Only Windows has it, and only there does the source import it.
        statements.discard("import msvcrt")
    command = [sys.executable, "-X", "utf8", "-c", IMPORT_SCRIPT, *excluded_modules]
    process = subprocess.run(
        command, input="\n".join(sorted(statements)), cwd=ROOT, capture_output=True, encoding="utf-8"
    )
    assert process.returncode == 0, process.stderr
    return process.stdout.splitlines()


def test_source_imports_no_excluded_module():
    paths = [path for package in ("oisl_core", "oisl_gui") for path in (ROOT / package).rglob("*.py")]
    assert find_failing_imports([path.read_text(encoding="utf-8") for path in paths], EXCLUDED_MODULES) == []


@pytest.mark.parametrize(
    ("source", "excluded_modules"),
    [
        ("def later():\n    import sqlite3", "sqlite3"),
        ("from xml import dom", "xml.dom"),
        ("import statistics", "fractions"),
    ],
    ids=["inside a function", "a package's module", "through a library"],
)
def test_import_of_excluded_module_is_detected(source, excluded_modules):
    (failure,) = find_failing_imports([source, "import json"], [excluded_modules])
    assert excluded_modules in failure
