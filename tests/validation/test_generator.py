import subprocess
import sys
from pathlib import Path

import pytest

from tools.reference import files
from tools.reference.__main__ import main
from tools.reference.comparison import compare_values
from tools.reference.inputs import MissingDataError

GENERATOR_DIRECTORY = Path(files.__file__).parent


def test_generator_does_not_import_program():
    paths = list(GENERATOR_DIRECTORY.glob("*.py"))
    imports = ", ".join(f"{files.__package__}.{path.stem}" for path in paths)
    command = [sys.executable, "-c", f"import sys, {imports}; print(*sys.modules)"]
    repository = Path(__file__).parents[2]
    loaded = subprocess.run(command, cwd=repository, capture_output=True, text=True, check=True).stdout.split()
    assert not [name for name in loaded if name.startswith("oisl_")]
    # An import inside a function would not have run.
    assert not [path.name for path in paths if "oisl_" in path.read_text(encoding="utf-8")]


@pytest.mark.parametrize("name", files.NAMES)
def test_generator_reproduces_quick_cases(name):
    module, cases = files.import_generator(name), files.read_cases(name)
    for index in module.QUICK_CASES:
        try:
            computed = module.compute_expected(cases[index])
        except MissingDataError as error:
            pytest.skip(str(error))
        assert not [
            value for value in compare_values(cases[index]["expect"], computed, module.TOLERANCES) if not value.matches
        ]


def test_incorrect_value_fails_until_rewritten(tmp_path, monkeypatch, capsys):
    case = files.read_cases("real_link")[0]
    case["expect"]["outage"] *= 1 + 1e-7
    monkeypatch.setattr(files, "DATA_DIRECTORY", tmp_path)
    files.write_cases("real_link", [case])
    assert main(["real_link"]) == 1
    assert "[0].outage: stored" in capsys.readouterr().out
    assert files.read_cases("real_link") == [case]
    assert main(["real_link", "--write"]) == main(["real_link"]) == 0
