"""The common interface of the table readers, used by the commands and the import preview."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from oisl_core.errors import InputError, end_sentence
from oisl_core.files.filesystem.reading import add_path_to_errors, read_bytes
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS, ImportOptions
from oisl_core.files.tables.layout import TableLayout
from oisl_core.files.tables.sheet import TableContent
from oisl_core.files.tables.source import TextSource, decode_source, skip_lines
from oisl_core.messages import CommandHint
from oisl_core.studies.progress import Progress, ignore_progress


class RoleOption(NamedTuple):
    """A role that the user can assign to a column: its display label, and the units to offer for it."""

    label: str
    units: Sequence[str] = ()


@dataclass(frozen=True)
class TableReader[T]:
    """A reader for one type of file.

    `detect_layout` returns the column roles, or None if the file is not a table. `parse` returns the content.
    `roles` are the assignable roles, by key, and `unused_label` is the label of a column without a role.
    """

    max_bytes: int
    detect_layout: Callable[[TableContent, ImportOptions], TableLayout | None]
    parse: Callable[[TextSource, ImportOptions, Progress], T]
    roles: Mapping[str, RoleOption]
    unused_label: str
    # The keys of the roles that usually share one unit, such as a jitter record's x and y.
    shared_unit_roles: Sequence[str] = ()

    def read(
        self, path: Path, options: ImportOptions = DEFAULT_IMPORT_OPTIONS, progress: Progress = ignore_progress
    ) -> T:
        """Read and parse `path`. Raises an InputError that includes the path."""
        with add_path_to_errors(path):
            source = self.load_source(read_bytes(path, self.max_bytes), path.name, options)
            try:
                return self.parse(source, options, progress)
            except InputError as error:
                if source.is_encoding_uncertain and not str(error).isascii():
                    hint = t"It was read as {source.encoding}; if that is wrong, give its encoding"
                    raise error.with_message(t"{end_sentence(error)} {hint}{CommandHint(' (--encoding)')}") from None
                raise

    def load_source(self, data: bytes, name: str, options: ImportOptions = DEFAULT_IMPORT_OPTIONS) -> TextSource:
        """Decode `data`, without skipped lines. For a workbook, use the selected or first usable sheet."""

        def is_usable(content: TableContent) -> bool:
            try:
                layout = self.detect_layout(content, options)
            except InputError:
                return False
            return not (layout and layout.error_message)

        def find_header(content: TableContent) -> Sequence[str]:
            try:
                layout = self.detect_layout(content, options)
            except InputError:
                return ()
            return layout.table.header if layout and layout.table.has_header else ()

        return skip_lines(decode_source(data, name, options, is_usable, find_header), options.skipped_lines)
