"""A trial import of a file, which shows the detected layout even if the file is rejected."""

from dataclasses import dataclass, replace
from typing import Any

from oisl_core.errors import InputError, end_sentence
from oisl_core.files.tables.ambiguity import AmbiguousTableError
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS, SKIPPED_ROLE, ColumnSelection, ImportOptions
from oisl_core.files.tables.layout import ColumnRole
from oisl_core.files.tables.reader import TableReader
from oisl_core.files.tables.source import TextSource
from oisl_core.files.tables.unit_column import UNIT_ROLE
from oisl_core.messages import Message
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.views.components.labels import render_for_window


def _format_sentence(message: Message) -> str:
    """Return `message` in the window's form, with an initial capital and a final period."""
    text = render_for_window(end_sentence(message))
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class ImportPreview:
    """A file as a reader parses it with `options`: its header, its first rows and its column roles.

    Either `result` is the parsed content, or `error_message` is set. `lines` are the rows' line
    numbers. The user must map or skip each of `ambiguous_columns`, by index, and keep or skip any `ambiguous_line`.
    """

    reader: TableReader[Any]
    name: str
    content: bytes
    options: ImportOptions = DEFAULT_IMPORT_OPTIONS
    source: TextSource | None = None
    header: tuple[str, ...] = ()
    rows: tuple[list[str], ...] = ()
    roles: tuple[ColumnRole, ...] = ()
    result: Any = None
    error_message: str = ""
    lines: tuple[int, ...] = ()
    ambiguous_columns: tuple[int, ...] = ()
    ambiguous_line: int = 0

    def apply_options(self, options: ImportOptions, progress: Progress = ignore_progress) -> ImportPreview:
        """Return the preview of this file with `options`. An InputError becomes its `error_message`."""
        preview = ImportPreview(self.reader, self.name, self.content, options)
        is_same_text = (
            options.encoding == self.options.encoding
            and options.sheet == self.options.sheet
            and options.skipped_lines == self.options.skipped_lines
        )
        try:
            if self.source and is_same_text:
                source = self.source
            else:
                source = self.reader.load_source(self.content, self.name, options)
            preview = replace(preview, source=source)
            layout = self.reader.detect_layout(source.content, options)
            if layout:
                rows = tuple(cells for _, cells in layout.table.top_rows)
                preview = replace(preview, header=tuple(layout.table.header), rows=rows, roles=tuple(layout.roles))
                lines = tuple(line for line, _ in layout.table.top_rows)
                preview = replace(
                    preview, lines=lines, ambiguous_columns=() if layout.error_message else tuple(layout.ambiguities)
                )
            return replace(preview, result=self.reader.parse(source, options, progress))
        except AmbiguousTableError as error:
            remedy = (
                "Skip the line, or keep it as data"
                if error.line
                else "Choose the role and the unit of each marked column, or skip it"
            )
            message = _format_sentence(t"{error.cause}. {remedy}")
            return replace(preview, error_message=message, ambiguous_line=error.line)
        except InputError as error:
            return replace(preview, error_message=_format_sentence(error))

    def with_role(self, index: int, key: str) -> ImportOptions:
        """Return the options that move the role `key` to column `index`. An empty `key` skips the column."""
        other_selections = [selection for selection in self.options.columns if selection.column != str(index + 1)]
        if key != UNIT_ROLE:
            other_selections = [selection for selection in other_selections if selection.role != key]
        return replace(self.options, columns=(*other_selections, ColumnSelection(str(index + 1), key or SKIPPED_ROLE)))

    def skip_ambiguous(self) -> ImportOptions:
        """Return the options that skip the ambiguous line, or else every ambiguous column."""
        if self.ambiguous_line:
            return replace(self.options, skipped_lines=(*self.options.skipped_lines, self.ambiguous_line))
        skipped = [str(index + 1) for index in self.ambiguous_columns]
        other_selections = [selection for selection in self.options.columns if selection.column not in skipped]
        return replace(
            self.options, columns=(*other_selections, *(ColumnSelection(column, SKIPPED_ROLE) for column in skipped))
        )

    def keep_ambiguous_line(self) -> ImportOptions:
        """Return the options that read the ambiguous line as data."""
        return replace(self.options, kept_lines=(*self.options.kept_lines, self.ambiguous_line))

    def with_unit(self, index: int, unit: str) -> ImportOptions:
        """Return the options that set `unit` on column `index`, and on unitless columns that usually share its unit."""
        indices = {index}
        shared_unit_roles = self.reader.shared_unit_roles
        if self.roles[index].key in shared_unit_roles:
            indices |= {
                column_index
                for column_index, role in enumerate(self.roles)
                if role.key in shared_unit_roles and not role.unit
            }
        other_selections = tuple(
            selection for selection in self.options.columns if int(selection.column) - 1 not in indices
        )
        selections = (
            ColumnSelection(str(column_index + 1), self.roles[column_index].key, unit)
            for column_index in sorted(indices)
        )
        return replace(self.options, columns=(*other_selections, *selections))
