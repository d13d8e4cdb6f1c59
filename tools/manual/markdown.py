"""Markdown formatting for the generated pages."""

import re


def format_rows(rows):
    """Return table rows, with no header. An asterisk is escaped unless it is part of a bold marker."""
    text = "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)
    return re.sub(r"(?<!\*)\*(?!\*)", r"\\*", text)


def format_table(header, rows):
    return format_rows([header, ["---"] * len(header), *rows])


def format_names(names):
    """Return `names` as code spans, separated by commas."""
    return ", ".join(f"`{name}`" for name in names)


def format_anchor(heading):
    """Return the URL fragment of a link to `heading`."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
