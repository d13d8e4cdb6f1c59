"""Paths of the bundled data files."""

from pathlib import Path

_PACKAGE_DIRECTORY = Path(__file__).resolve().parent


def get_bundled_path(relative_path: str) -> Path:
    """Return a path under `resources/` or `docs/`: inside the package once built, beside it in a checkout."""
    bundle_directory = _PACKAGE_DIRECTORY / "_bundled"
    return (bundle_directory if bundle_directory.is_dir() else _PACKAGE_DIRECTORY.parent) / relative_path
