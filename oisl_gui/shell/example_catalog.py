"""Descriptions of the bundled examples and presets, read without loading their sessions, which is slow."""

import json
from dataclasses import dataclass
from enum import Enum
from functools import cache
from pathlib import Path
from typing import NamedTuple

from oisl_core.files.sessions.examples import list_example_paths, load_example
from oisl_core.files.sessions.paper import PAPER_FIGURES
from oisl_core.resources import get_bundled_path
from oisl_core.scenario.scenario import Scenario
from oisl_core.views.catalog import VIEWS
from oisl_core.views.session import Session

_PRESET_SUMMARY_KEYS = ("tx.power", "rx.diameter")


class ExampleGroup(Enum):
    """A group of examples. The value is its heading."""

    PAPER = "The paper"
    LINKS = "Links"
    NETWORKS = "Networks"


@dataclass(frozen=True)
class Example:
    """An example's description. `name` is the stem of its file, and `path` is None for the default session."""

    name: str
    title: str
    notes: str
    group: ExampleGroup
    path: Path | None = None

    def load(self) -> Session:
        """Load the example's session."""
        return load_example(self.name) if self.path else Session()

    def get_thumbnail_path(self, *, is_dark: bool) -> Path:
        """Return the path of the example's thumbnail for the dark or the light theme."""
        return get_bundled_path(f"resources/thumbnails/{self.name}-{'dark' if is_dark else 'light'}.png")


PAPER_LINK = Example("paper", "The paper's link", "Shang, Zhang and Wong's ideal link.", ExampleGroup.PAPER)


@cache
def list_examples() -> list[Example]:
    """Return the paper's link and then the bundled examples, in the order of their groups."""
    examples = [PAPER_LINK, *map(_read_example, list_example_paths())]
    return sorted(examples, key=lambda example: list(ExampleGroup).index(example.group))


def _read_example(path: Path) -> Example:
    data = json.loads(path.read_bytes())
    if path.stem in PAPER_FIGURES:
        group = ExampleGroup.PAPER
    elif VIEWS[data["current_view"]].section is VIEWS["route"].section:
        group = ExampleGroup.NETWORKS
    else:
        group = ExampleGroup.LINKS
    return Example(path.stem, data["title"], data["notes"], group, path)


class PresetDescription(NamedTuple):
    """A built-in preset's title and notes. `summary` has its transmit power and receive aperture."""

    title: str
    summary: str
    notes: str


def read_preset_description(path: Path) -> PresetDescription:
    """Return the description of the built-in preset at `path`."""
    data = json.loads(path.read_bytes())
    scenario = Scenario().replace({key: data["parameters"][key] for key in _PRESET_SUMMARY_KEYS})
    return PresetDescription(data["title"], ", ".join(map(scenario.format_value, _PRESET_SUMMARY_KEYS)), data["notes"])
