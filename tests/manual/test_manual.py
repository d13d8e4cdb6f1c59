"""The manual is current, its link targets exist, and its examples run."""

import doctest
import re
import shlex
import shutil

import pytest

from oisl_core.cli.main import main
from oisl_core.scenario.parameters import LOCAL_PARAMETERS
from oisl_core.scenario.roles import PRESET_KEYS
from tests.helpers import ROOT
from tools.manual.diagrams import DIAGRAMS
from tools.manual.generate import PAGES, list_diagnostic_classes
from tools.manual.markdown import format_anchor

DOCUMENTS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read_text(path):
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", PAGES)
def test_generated_pages_are_current(name):
    assert read_text(ROOT / "docs" / name) == PAGES[name](), "run: make docs"


def test_diagnostic_codes_are_unique_and_snake_case():
    codes = [diagnostic_class.code for diagnostic_class in list_diagnostic_classes()]
    assert sorted(codes) == sorted(set(codes))
    assert all(re.fullmatch(r"[a-z][a-z0-9_]*", code) for code in codes)


def test_link_targets_exist_and_every_page_is_listed():
    for path in DOCUMENTS:
        for target in re.findall(r"\]\(([^)#:]+)\)", read_text(path)):
            assert (path.parent / target).exists(), (path.name, target)
    for page in DOCUMENTS[1:]:
        assert page.name == "index.md" or all(
            page.name in read_text(ROOT / index_page) for index_page in ("README.md", "docs/index.md")
        )


def test_link_fragments_exist():
    for path in DOCUMENTS:
        for name, heading in re.findall(r"\]\(([^)#:]*)#([^)]+)\)", read_text(path)):
            headings = re.findall(r"^#+ (.*)", read_text(path.parent / name if name else path), re.MULTILINE)
            assert heading in map(format_anchor, headings), (path.name, name, heading)


def test_lines_have_at_most_300_characters():
    written = [path for path in DOCUMENTS if path.name not in PAGES]
    for path in (*written, *ROOT.glob("tools/manual/*.template.md")):
        too_long = [number for number, line in enumerate(read_text(path).splitlines(), 1) if len(line) > 300]
        assert not too_long, path.name


def test_every_image_is_used_and_small():
    used = {
        (path.parent / target).resolve()
        for path in DOCUMENTS
        for target in re.findall(r"!\[[^]]+\]\(([^)]+)\)", read_text(path))
    }
    assert used == {path.resolve() for path in ROOT.glob("docs/images/*")}
    for image in used:
        max_kb = 40 if image.name in DIAGRAMS else 200
        assert image.stat().st_size < max_kb * 1000, image.name


def test_presets_section_lists_replaced_keys():
    section = read_text(ROOT / "docs/files.md").partition("## Presets")[2].partition("\n## ")[0]
    replaced = " ".join(re.findall(r"^\| (.*) \| replaces it", section, re.MULTILINE))
    named = {"link", *re.findall(r"`(.+?)`", replaced)}
    keys = {key for key, parameter in LOCAL_PARAMETERS.items() if named & {key, parameter.group}}
    assert keys - {"link.direction"} == set(PRESET_KEYS)


@pytest.fixture
def working_directory(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/manual/files", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_python_examples_pass(working_directory):
    examples = "\n".join(re.findall(r"```python\n(.*?)```", read_text(ROOT / "docs/python.md"), re.DOTALL))
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(examples, {}, "python.md", None, 0))
    assert outcome.attempted > 5
    assert outcome.failed == 0


def test_command_examples_succeed(working_directory):
    blocks = "".join(
        block for path in DOCUMENTS for block in re.findall(r"```sh\n(.*?)```", read_text(path), re.DOTALL)
    )
    commands = re.findall(r"^oisl (.*)", blocks.replace("\\\n", ""), re.MULTILINE)
    assert len(commands) > 5
    for command in commands:
        assert main(shlex.split(command, comments=True)) == 0, command
