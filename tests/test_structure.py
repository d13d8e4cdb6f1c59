"""Rules of the source that no linter checks."""

import ast
import importlib
import io
import json
import pkgutil
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import oisl_core
from oisl_core import Scenario, analyze_link
from oisl_core.scenario.choice_map import ChoiceMap
from oisl_core.scenario.parameter_types import Choice
from oisl_core.scenario.parameters import GROUPS, LOCAL_PARAMETERS, PARAMETERS
from oisl_core.studies.link.budget import compute_link_budget
from oisl_core.studies.review.subjects import JSON_NAMES, SUBJECTS
from oisl_core.studies.terminal import losses, receiver, terminals
from tests.helpers import ROOT

SOURCES = {
    path: ast.parse(path.read_text(encoding="utf-8"))
    for package in ("oisl_core", "oisl_gui")
    for path in (ROOT / package).rglob("*.py")
}


def find_undocumented():
    """Yield each definition without a docstring whose name another module uses. An override inherits its base's."""
    using_paths, protocol_methods = {}, set()
    for path, tree in SOURCES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef) and "Protocol" in map(ast.unparse, node.bases):
                protocol_methods |= {member.name for member in node.body if isinstance(member, ast.FunctionDef)}
            if isinstance(node, ast.alias | ast.Attribute):
                using_paths.setdefault(node.name if isinstance(node, ast.alias) else node.attr, set()).add(path)
    for path, tree in SOURCES.items():
        module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        for node in tree.body:
            definitions = [node] if isinstance(node, ast.FunctionDef | ast.ClassDef) else []
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                bases = getattr(module, node.name).__mro__[1:]
                methods = (
                    member
                    for member in node.body
                    if isinstance(member, ast.FunctionDef) and member.name not in protocol_methods
                )
                definitions += [member for member in methods if not any(hasattr(base, member.name) for base in bases)]
            for definition in definitions:
                if (
                    not definition.name.startswith("_")
                    and using_paths.get(definition.name, {path}) != {path}
                    and not ast.get_docstring(definition)
                ):
                    yield f"{path.relative_to(ROOT)}:{definition.lineno} {definition.name}"


def test_names_used_by_other_modules_have_docstrings():
    assert list(find_undocumented()) == []


def test_every_choice_has_a_dispatch_table():
    modules = pkgutil.walk_packages(oisl_core.__path__, "oisl_core.")
    members = (member for module in modules for member in vars(importlib.import_module(module.name)).values())
    dispatched_keys = {member.key.removeprefix("partner.") for member in members if isinstance(member, ChoiceMap)}
    assert dispatched_keys == {key for key, parameter in LOCAL_PARAMETERS.items() if isinstance(parameter, Choice)}


def test_option_without_implementation_fails_at_import(monkeypatch):
    models = PARAMETERS["rx.model"]
    monkeypatch.setitem(PARAMETERS, "rx.model", replace(models, options={**models.options, "kramers": "New"}))
    with pytest.raises(LookupError, match=r"rx\.model.*kramers"):
        exec(compile(SOURCES[ROOT / "oisl_core/studies/terminal/receiver.py"], receiver.__file__, "exec"), {})


def test_new_parameter_works_in_commands_and_sessions(tmp_path):
    script = """
import sys
from oisl_core.cli.main import main
main(["sweep", "--set=link.dust=0.1", "--vary=link.dust=0.1:1:2", "--save=a.oisl"])
"""
    shutil.copytree(ROOT / "oisl_core", tmp_path / "oisl_core", ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / "oisl_core/scenario/definitions/optics.py").open("a", encoding="utf-8") as declarations:
        declarations.write('LINK += (Number(key="link.dust", label="Dust", help="", default=1, bounds=(0, 1)),)\n')
    output = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True).stdout
    assert list(pd.read_csv(io.BytesIO(output))["link.dust"]) == [0.1, 1]
    assert json.loads((tmp_path / "a.oisl").read_text())["parameters"]["link.dust"] == 0.1


def test_fixed_loss_appears_in_budget_and_margin(monkeypatch):
    baseline_db = analyze_link(Scenario()).margin_db
    dust = losses.Loss(label="Dust", location=losses.LossLocation.PATH, log_transmittance=np.log(0.1))
    monkeypatch.setattr(terminals, "build_fixed_losses", lambda scenario: [*losses.build_fixed_losses(scenario), dust])
    link = analyze_link(Scenario())
    assert {line.label: line.value_db for line in compute_link_budget(link)}["Dust"] == pytest.approx(-10)
    assert link.margin_db == pytest.approx(baseline_db - 10)


def test_every_key_in_source_is_defined():
    """mypy checks the keys in calls. This also finds those in lists and tables."""
    key_pattern = re.compile(rf"({'|'.join(GROUPS)})\.[a-z_]+")
    texts = {
        node.value
        for tree in SOURCES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and key_pattern.fullmatch(node.value)
    }
    # The subjects of requirements share the prefix "network" with parameters.
    texts -= {*SUBJECTS, *JSON_NAMES}
    # A prefix is allowed, for keys that are concatenated, such as "pointing.bias_".
    assert {text for text in texts if not any(key.startswith(text) for key in PARAMETERS)} == set()


def test_mypy_rejects_wrong_key_option_and_result_type(tmp_path):
    lines = [
        'scenario["tx.pwoer"]',
        'scenario["pointing.law"] == "recrod"',
        "Link(scenario).margin_db.upper()",
        'scenario.replace({"link.rnage": 1})',
        'scenario["orbit.max_range"] + 1',
        'scenario["tx.power"] + Link(scenario).margin_db',
    ]
    header = "from oisl_core import Scenario\nfrom oisl_core.studies.link.analysis import Link\nscenario = Scenario()\n"
    (tmp_path / "use.py").write_text(header + "\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "use.py"]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert [int(line) - 4 for line in re.findall(r"use\.py:(\d+): error", output)] == [0, 1, 2, 3, 4]


def test_public_api_has_precise_types(tmp_path):
    (tmp_path / "use.py").write_text(
        """
from typing import assert_type
import numpy as np
from numpy.typing import NDArray
import oisl_core as oisl
Value = float | NDArray[np.float64]
link = oisl.analyze_link(oisl.Scenario())
assert_type(link.margin_db, Value)
assert_type(link.average_ber, Value | None)
assert_type(link.cdf(0.1), Value)
assert_type(link.warnings, list[str])
assert_type(oisl.simulate_link(oisl.Scenario()).outage.high, Value)
assert_type(oisl.plan_relays(oisl.Scenario()).fixed.min_hops, int | None)
terminal = assert_type(oisl.load_preset("edrs-class"), oisl.Scenario)
assert_type(oisl.sweep(terminal, {"tx.power": [1, 2]}).margin_db, NDArray[np.float64])
assert_type(oisl.solve(terminal, "tx.power", "margin=3dB").solutions, list[float])
assert_type(oisl.follow_pair(terminal).samples[0].range_m, float | None)
assert_type(oisl.find_route(terminal).reason, str | None)
assert_type(oisl.follow_route(terminal).samples[0].hops, int | None)
assert_type(oisl.find_envelope(terminal).kinds[0].max_slew_rad_s, float | None)
"""
    )
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", tmp_path / "use.py"]
    process = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert process.returncode == 0, process.stdout
