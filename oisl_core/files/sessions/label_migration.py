"""Replaces the labels of formats 1 to 3 in a session's parameters, requirements and stored batches.

Malformed content is left unchanged, for the session's reader to reject.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple, replace
from itertools import accumulate
from typing import Any

from oisl_core.errors import InputError
from oisl_core.files.batches.columns import MAX_CASE_ROWS
from oisl_core.files.batches.parameter_matching import find_parameter, match_parameter
from oisl_core.files.tables.detection import read_table
from oisl_core.files.tables.headings import MAX_HEADING_LENGTH, MAX_SCORED_HEADINGS, split_heading, split_words
from oisl_core.files.tables.import_options import SKIPPED_ROLE, ColumnSelection, index_selections
from oisl_core.files.tables.splitting import split_header_line
from oisl_core.scenario.definitions.renamed_labels import RENAMED_LABELS, RENAMED_OPTION_LABELS, RENAMED_RESULT_LABELS
from oisl_core.scenario.parameters import PARAMETERS

# The synonyms that format 3 accepted in a result's label, each with its canonical form.
_SYNONYMS = {
    r"(3|three)[ _-]*(σ|sigma)": " three sigma ",
    r"\b(mean|margin) *(minus|[-−–]) *(?=three)": r"\1 less ",
    r"\b2[ -]way": "two way",
    r"favorable": "favourable",
}
# The text of a requirement before its relation.
_SUBJECT_PATTERN = r"[^<>=≥⩾≧≤⩽≦]*"


def migrate_parameter_labels(parameters: dict[str, Any]) -> None:
    """Replace the old labels of options, toleranced parameters and required results in `parameters`, in place."""
    for key, value in parameters.items():
        normalized_key = key.strip().lower()
        if isinstance(value, str):
            parameters[key] = _rename_option(normalized_key, value)
        elif normalized_key == "review.requirements":
            for row, column in _iter_text_cells(value, "requirement"):
                row[column] = _rename_subject(row[column])
        elif normalized_key == "link.tolerances":
            for row, column in _iter_text_cells(value, "parameter"):
                row[column] = _rename_label(row[column], RENAMED_LABELS)


def _iter_text_cells(rows: Any, column_key: str) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield each of `rows` that has text in the column `column_key`, with its spelling of that key."""
    for row in rows if isinstance(rows, list) else ():
        for column, cell in row.items() if isinstance(row, dict) else ():
            if column.strip().lower() == column_key and isinstance(cell, str):
                yield row, column


def _rename_label(text: str, new_labels: dict[str, str]) -> str:
    normalized = " ".join(text.lower().split())
    return next((new for old, new in new_labels.items() if old.lower() == normalized), text)


def _rename_option(key: str, text: str) -> str:
    return _rename_label(text, RENAMED_OPTION_LABELS.get(key.removeprefix("partner."), {}))


def _normalize_subject(subject: str) -> str:
    text = " ".join(subject.lower().split())
    for pattern, replacement in _SYNONYMS.items():
        text = re.sub(pattern, replacement, text)
    return re.sub(r"[ ,_-]+", "_", text.strip())


def _rename_subject(requirement: str) -> str:
    """Return `requirement` with the current label of its result, if it has an old one."""
    subject = re.findall(_SUBJECT_PATTERN, requirement[:MAX_HEADING_LENGTH])[0].strip()
    normalized = _normalize_subject(subject)
    for old_label, new_label in RENAMED_RESULT_LABELS.items():
        if _normalize_subject(old_label) == normalized:
            return requirement.replace(subject, new_label, 1)
    return requirement


def migrate_batch_labels(item: Any) -> None:
    """Replace the old labels in the headings, option cells and `picks` of `item`, in place, if it is a batch."""
    if not isinstance(item, dict) or not isinstance(item.get("cases"), str):
        return
    picks = item.get("picks", [])
    if isinstance(picks, list) and all(map(_is_valid_pick, picks)):
        with suppress(InputError):
            item["cases"], selections = _migrate_batch(item["cases"], [ColumnSelection(*pick) for pick in picks])
            item["picks"] = [list(astuple(selection)) for selection in selections]


def _is_valid_pick(pick: Any) -> bool:
    return isinstance(pick, list) and [type(part) for part in pick] == [str, str, str]


def _migrate_batch(text: str, selections: Sequence[ColumnSelection]) -> tuple[str, list[ColumnSelection]]:
    """Return the `text` and `selections` under which each column keeps its role. Raises InputError if unreadable."""
    table = read_table(text, _score_header, MAX_CASE_ROWS, "a parameter", selections)
    selections_by_index = index_selections(table.header, selections)
    headings, keys = list(table.header), []
    for index, heading in enumerate(table.header):
        selection = selections_by_index.get(index, ColumnSelection(str(index + 1)))
        if selection.role:
            selections_by_index[index] = selection = replace(selection, role=_rename_heading(selection.role))
        elif _has_new_label(heading):
            # The heading named no parameter when it was stored, so its column passed through.
            selections_by_index[index] = selection = replace(selection, role=SKIPPED_ROLE)
        else:
            headings[index] = _rename_heading(heading, table.separator)
            if index in selections_by_index and headings[index] != heading:
                selections_by_index[index] = replace(selection, column=str(index + 1))
        parameter = find_parameter(selection.role) if selection.role else match_parameter(headings[index])[0]
        keys.append(parameter.key if parameter else "")

    lines = text.split("\n")
    offsets = [0, *accumulate(len(line) + 1 for line in lines)]
    header_indices = (
        index for index, line in enumerate(lines) if split_header_line(line, table.separator) == table.header
    )
    edits = list(_iter_edits(text, offsets[next(header_indices, 0)], table.header, headings))
    if any(key.removeprefix("partner.") in RENAMED_OPTION_LABELS for key in keys):
        for line_number, cells in table.rows:
            new_cells = [_rename_option(key, cell) for key, cell in zip(keys, cells, strict=False)]
            edits += _iter_edits(text, offsets[line_number - 1], cells, new_cells)
    return _apply_edits(text, edits), list(selections_by_index.values())


def _score_header(cells: list[str]) -> int:
    """Return how many of `cells` name a parameter, by a current or an old label."""
    return sum(match_parameter(_rename_heading(cell))[0] is not None for cell in cells[:MAX_SCORED_HEADINGS])


def _match_label(heading: str) -> str:
    """Return the local terminal's label of the parameter that `heading` names, or ''."""
    parameter = match_parameter(heading)[0]
    return PARAMETERS[parameter.local_key or parameter.key].label if parameter else ""


def _has_new_label(heading: str) -> bool:
    """Return whether `heading` names a parameter by a label that format 3 did not have."""
    label = _match_label(heading)
    return label in RENAMED_LABELS.values() and "".join(split_words(label)) in "".join(split_words(heading))


def _rename_heading(heading: str, separator: str = "") -> str:
    """Return `heading` with the current label, if it names a parameter by an old one in any case style."""
    if len(heading) > MAX_HEADING_LENGTH or split_heading(heading).name.lower() in PARAMETERS:
        return heading
    is_snake_case = separator == " " or ("_" in heading and " " not in heading)
    for old_label, new_label in RENAMED_LABELS.items():
        replacement = "_".join(split_words(new_label)) if is_snake_case else new_label
        renamed, count = re.subn(r"[\W_]*".join(split_words(old_label)), replacement, heading, flags=re.IGNORECASE)
        if count and _match_label(renamed) == new_label:
            return renamed
    return heading


def _iter_edits(
    text: str, offset: int, cells: Sequence[str], new_cells: Sequence[str]
) -> Iterator[tuple[int, int, str]]:
    """Yield the start, stop and new text of each changed cell, in the row that starts at `offset` of `text`."""
    # A quotation mark within a cell is doubled in the text, so the parts around it are located separately.
    for cell, new_cell in zip(cells, new_cells, strict=False):
        for part in cell.split('"'):
            start = text.find(part, offset)
            if start < 0:
                return
            offset = start + len(part)
        if new_cell != cell and '"' not in cell:
            yield start, offset, new_cell


def _apply_edits(text: str, edits: Sequence[tuple[int, int, str]]) -> str:
    """Return `text` with `edits`, which are in ascending order."""
    parts, offset = [], 0
    for start, stop, new_text in edits:
        parts += [text[offset:start], new_text]
        offset = stop
    return "".join([*parts, text[offset:]])
