"""Publishes an export into a directory that may also hold an earlier export and the user's own files.

A manifest in the directory records the SHA-256 of each exported file. Only a file that still matches its entry is
replaced or removed without approval. The user can edit the manifest, so its names are validated as any input is.
"""

import hashlib
import json
import re
import shutil
from collections.abc import Collection, Iterable, Mapping
from io import BufferedReader
from pathlib import Path
from typing import cast

from oisl_core.errors import InputError
from oisl_core.files.filesystem.collisions import FileUse, get_file_identity, reject_collisions
from oisl_core.files.filesystem.os_access import (
    find_windows_name_error,
    open_for_reading,
    path_exists,
    to_system_path,
    translate_os_errors,
)
from oisl_core.files.filesystem.reading import add_path_to_errors, read_text
from oisl_core.files.filesystem.writing import (
    delete_file,
    make_directory,
    open_atomic_write,
    validate_writable,
    write_bytes,
)
from oisl_core.files.json_parsing import parse_json
from oisl_core.text_formatting import format_list

MANIFEST_FILE = "oisl-export.json"
_MAX_MANIFEST_BYTES = 10**7
_MAX_MANIFEST_TOKENS = 100_000
_MAX_LISTED_NAMES = 12
# No separator, so an entry cannot refer to a file outside the directory.
_FILE_NAME = re.compile(r"[^/\\]+\.(?:csv|oisl|pdf|png|svg|txt|xlsx)")


class ExportConflictError(InputError):
    """The export would replace or remove files that are not an earlier export's unchanged output.

    `hashes` maps their names to their content hashes. `description` states the conflict without a remedy.
    """

    default_code = "export_conflict"

    def __init__(self, directory: Path, hashes: Mapping[str, str]) -> None:
        names = sorted(hashes)
        if len(names) > _MAX_LISTED_NAMES:
            names[_MAX_LISTED_NAMES:] = [f"{len(names) - _MAX_LISTED_NAMES} more"]
        self.hashes = hashes
        self.description = (
            f"Exporting to {directory} would replace or remove files that no earlier export wrote, "
            f"or that have changed since: {format_list(names, 'and')}."
        )
        super().__init__(f"{self.description} Move those files, or choose another directory. No file was changed.")


class ExportDirectory:
    """The destination `path` of an export. The files in `inputs` are never replaced or removed, even if approved."""

    def __init__(self, path: Path, inputs: Iterable[FileUse] = ()) -> None:
        self.path = path
        self._inputs = list(inputs)
        self._approved_hashes: dict[str, str] = {}

    def approve(self, conflict: ExportConflictError) -> None:
        """Allow the files of `conflict` to be replaced or removed, unless they change again."""
        self._approved_hashes |= conflict.hashes

    def validate(self, names: Collection[str]) -> None:
        """Create the directory, and check that files with these `names` can replace the earlier export.

        Changes no file. Raises ExportConflictError if approval is needed, and InputError for any other obstacle.
        """
        self._inspect(names)

    def publish(self, staging_directory: Path) -> None:
        """Replace the earlier export with the files in `staging_directory`. Raises as `validate` does."""
        new_hashes = {path.name: _hash_file(path) for path in sorted(staging_directory.iterdir())}
        old_hashes = self._inspect(new_hashes)
        for name in [*old_hashes, MANIFEST_FILE]:
            # Writing through a link would change a file outside the directory.
            if to_system_path(self.path / name).is_symlink():
                delete_file(self.path / name)
        # If the export is interrupted, the next one must recognize the files of both designs.
        self._write_manifest({"files": new_hashes, "previous_files": old_hashes})
        for name in old_hashes.keys() - new_hashes.keys():
            delete_file(self.path / name)
        for name in new_hashes:
            with (staging_directory / name).open("rb") as source, open_atomic_write(self.path / name) as target:
                shutil.copyfileobj(source, target)
        self._write_manifest({"files": new_hashes})

    def _inspect(self, names: Collection[str]) -> dict[str, str]:
        """Validate the export, and return the hash of each existing file that it would replace or remove."""
        make_directory(self.path)
        entries = self._read_manifest()
        candidates = {*names, *(name for name, _ in entries or ())}
        if entries is None:
            candidates.add(MANIFEST_FILE)
        paths = [self.path / name for name in sorted(candidates) if path_exists(self.path / name)]
        # Two exported files may be hard links to each other, and replacing one does not change the other.
        distinct_paths = {get_file_identity(path): path for path in paths}.values()
        reject_collisions([FileUse(path, "the export") for path in distinct_paths], self._inputs)
        hashes = {path.name: _hash_file(path) for path in paths}
        replaceable = {*(entries or ()), *self._approved_hashes.items()}
        conflicts = {name: digest for name, digest in hashes.items() if (name, digest) not in replaceable}
        if conflicts:
            raise ExportConflictError(self.path, conflicts)
        for path in [*paths, self.path / MANIFEST_FILE]:
            if not to_system_path(path).is_symlink():
                validate_writable(path)
        hashes.pop(MANIFEST_FILE, None)
        return hashes

    def _read_manifest(self) -> set[tuple[str, str]] | None:
        """Return the manifest's pairs of name and hash, or None if it is missing or invalid."""
        path = self.path / MANIFEST_FILE
        if to_system_path(path).is_symlink() or not to_system_path(path).is_file():
            return None
        try:
            content = parse_json(read_text(path, _MAX_MANIFEST_BYTES), _MAX_MANIFEST_TOKENS)
            entries = {*content["files"].items(), *content.get("previous_files", {}).items()}
        except InputError, LookupError, TypeError, AttributeError:
            return None
        is_valid = all(_FILE_NAME.fullmatch(name) and not find_windows_name_error(name) for name, _ in entries)
        return entries if is_valid else None

    def _write_manifest(self, content: Mapping[str, Mapping[str, str]]) -> None:
        write_bytes(self.path / MANIFEST_FILE, (json.dumps(content, indent=2) + "\n").encode("ascii"))


def _hash_file(path: Path) -> str:
    """Return a file's SHA-256. A link is identified by its target instead, so it never matches an exported file."""
    with add_path_to_errors(path, "replace"), translate_os_errors(path) as source:
        if source.is_symlink():
            return f"link to {source.readlink()}"
        if not source.is_file():
            raise InputError("it is not a regular file. Move it, or choose another directory")
        with open_for_reading(source) as file:
            return hashlib.file_digest(cast("BufferedReader", file), "sha256").hexdigest()
