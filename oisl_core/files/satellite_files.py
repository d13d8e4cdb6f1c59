"""Reads the files that hold satellites: elements, ephemerides, or some of each."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from oisl_core.errors import InputError
from oisl_core.files.catalogue_file import CATALOGUE_READER, parse_catalogue
from oisl_core.files.ephemerides.merging import merge_ephemerides
from oisl_core.files.ephemerides.objects import replace_unprintable
from oisl_core.files.ephemerides.oem_xml import strip_oem_messages
from oisl_core.files.ephemerides.reader import is_ephemeris, parse_ephemerides
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS, ImportOptions
from oisl_core.files.tables.reader import TableReader
from oisl_core.files.tables.source import TextSource
from oisl_core.orbits.catalogue import Catalogue, append_ephemerides, merge_catalogues
from oisl_core.orbits.ephemeris import MAX_TOTAL_STATES, Ephemeris
from oisl_core.scenario.data_parameters import EphemeridesParameter
from oisl_core.studies.progress import Progress, ignore_progress, scale_progress
from oisl_core.text_formatting import format_count


class _FileSatellites(NamedTuple):
    """The element sets and ephemerides of one file."""

    catalogue: Catalogue | None
    ephemerides: list[Ephemeris]


def read_satellites(
    paths: Sequence[Path],
    options: ImportOptions = DEFAULT_IMPORT_OPTIONS,
    progress: Progress = ignore_progress,
    *,
    prefer_elements: bool = False,
) -> Catalogue:
    """Read `paths` into one catalogue. Raises an InputError that includes the path of an unusable file.

    Ephemerides of one satellite are joined. With `prefer_elements`, a file that holds both kinds gives only elements.
    """
    if len(paths) > EphemeridesParameter.max_files:
        raise InputError(
            f"That is {len(paths)} files. Allowed: at most {EphemeridesParameter.max_files}.", "limit_exceeded"
        )
    reader = TableReader(
        max_bytes=CATALOGUE_READER.max_bytes,
        detect_layout=CATALOGUE_READER.detect_layout,
        parse=partial(_parse_satellites, prefer_elements=prefer_elements),
        roles=CATALOGUE_READER.roles,
        unused_label=CATALOGUE_READER.unused_label,
    )
    catalogues, ephemerides = [], []
    for index, path in enumerate(paths):
        satellites = reader.read(path, options, scale_progress(progress, index, len(paths)))
        ephemerides += satellites.ephemerides
        if satellites.catalogue is not None:
            catalogues.append(satellites.catalogue)
        if sum(map(len, ephemerides)) > MAX_TOTAL_STATES:
            raise InputError(
                f"With {path.name}, the ephemerides pass the limit of {MAX_TOTAL_STATES} states in all.",
                "limit_exceeded",
            )
        if len(ephemerides) > EphemeridesParameter.max_files:
            raise InputError(
                f"With {path.name}, there are more than the limit of {EphemeridesParameter.max_files} ephemerides.",
                "limit_exceeded",
            )
    if not ephemerides:
        return merge_catalogues(catalogues)
    # Progress is already 1, but a long join can still be cancelled.
    return append_ephemerides(merge_catalogues(catalogues), merge_ephemerides(ephemerides, lambda _: progress(1.0)))


def _parse_satellites(
    source: TextSource, options: ImportOptions, progress: Progress, *, prefer_elements: bool
) -> _FileSatellites:
    if not is_ephemeris(source.text):
        return _FileSatellites(parse_catalogue(source, options, progress), [])
    elements_text = strip_oem_messages(source.text)
    if not elements_text:
        return _FileSatellites(None, parse_ephemerides(source, progress))
    # In a combined message, the OMMs and the OEMs are each usable without the other.
    try:
        catalogue = parse_catalogue(replace(source, content=elements_text), options, scale_progress(progress, 0, 2))
    except InputError as error:
        ephemerides = parse_ephemerides(source, scale_progress(progress, 1, 2))
        return _FileSatellites(None, _append_note(ephemerides, f"The OMMs in {source.name} were left out: {error}."))
    try:
        if prefer_elements:
            raise InputError("they must be loaded as ephemerides")
        ephemerides = parse_ephemerides(source, scale_progress(progress, 1, 2))
    except InputError as error:
        note = f"The OEMs in {source.name} were left out: {error}."
        return _FileSatellites(replace(catalogue, notes=(*catalogue.notes, note)), [])
    return _deduplicate_satellites(catalogue, ephemerides)


def _deduplicate_satellites(catalogue: Catalogue, ephemerides: list[Ephemeris]) -> _FileSatellites:
    """Drop the element sets of satellites that have an ephemeris, which inherits the catalogue number."""
    numbers = {
        name.casefold(): number for name, number in zip(catalogue.names, catalogue.numbers.tolist(), strict=True)
    }
    duplicate_names = numbers.keys() & {ephemeris.name.casefold() for ephemeris in ephemerides}
    if not duplicate_names:
        return _FileSatellites(catalogue, ephemerides)
    ephemerides = [
        replace(ephemeris, aliases=(str(numbers[ephemeris.name.casefold()]),))
        if ephemeris.name.casefold() in duplicate_names
        else ephemeris
        for ephemeris in ephemerides
    ]
    rows = [row for row, name in enumerate(catalogue.names) if name.casefold() not in duplicate_names]
    remaining_catalogue = Catalogue(
        catalogue.name,
        [catalogue.names[row] for row in rows],
        catalogue.numbers[rows],
        catalogue.elements[rows],
        catalogue.notes,
    )
    count_text = format_count(len(duplicate_names), "satellite")
    note = f"{catalogue.name} has both an OEM and an OMM for {count_text}. The OEM is used."
    return _FileSatellites(remaining_catalogue, _append_note(ephemerides, note))


def _append_note(ephemerides: list[Ephemeris], note: str) -> list[Ephemeris]:
    first, *others = ephemerides
    return [replace(first, notes=(*first.notes, replace_unprintable(note))), *others]


def build_satellite_changes(catalogue: Catalogue) -> dict[str, object]:
    """Return the scenario changes, by key, that make `catalogue` the orbit source."""
    if catalogue.ephemerides:
        return {"orbit.source": "ephemeris", "orbit.ephemerides": catalogue}
    return {"orbit.source": "catalogue", "orbit.catalogue": catalogue}
