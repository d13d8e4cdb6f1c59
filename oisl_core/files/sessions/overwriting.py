"""Protects existing files from non-interactive saves by a command or a script."""

from pathlib import Path

from oisl_core.errors import InputError
from oisl_core.files.filesystem.os_access import get_file_size, open_for_reading, to_system_path
from oisl_core.files.filesystem.writing import validate_writable, write_bytes
from oisl_core.files.sessions.backups import BackupDirectory, BackupError
from oisl_core.files.sessions.session_format import SESSION_SUFFIX, load_session, serialize_session
from oisl_core.views.session import Session

_SNIFF_BYTE_COUNT = 4096
# White space, and the bytes of byte-order marks and of UTF-16 and UTF-32 padding.
_IGNORED_PREFIX_BYTES = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"


def validate_session_output(path: Path) -> None:
    """Raise InputError if `path` is a non-empty file that does not open as a session."""
    if not get_file_size(path):
        return
    try:
        load_session(path)
    except InputError as error:
        raise error.with_message(
            t"Cannot save to {path}: the existing file is not a readable session, and is unchanged. "
            t"Choose another path, or delete the file first. {error}"
        ) from None


def validate_export_output(path: Path) -> None:
    """Raise InputError if `path` is an existing session, which a table or a figure must not replace."""
    if _is_session_file(path):
        raise InputError(
            f"Cannot write results to {path}: it is a session file, and is unchanged. Choose another path."
        )


def _is_session_file(path: Path) -> bool:
    if not get_file_size(path):
        return False
    try:
        with open_for_reading(to_system_path(path)) as file:
            if not file.read(_SNIFF_BYTE_COUNT).lstrip(_IGNORED_PREFIX_BYTES).startswith(b"{"):
                return False
        load_session(path)
    except OSError, InputError:
        # A session that is corrupt, locked or from a newer release is recognized by its suffix.
        return path.suffix.lower() == SESSION_SUFFIX
    return True


def save_session_with_backup(config_directory: Path, path: Path, session: Session, cause: str) -> None:
    """Write `session` to `path`, after backing up the existing session in `config_directory`.

    `cause` completes the backup's menu entry, 'before …'. Raises InputError, and leaves `path` unchanged, if that
    file is not a session or cannot be backed up.
    """
    content = serialize_session(path, session)
    validate_writable(path)
    validate_session_output(path)
    try:
        BackupDirectory(config_directory).back_up_file(path, cause, content)
    except BackupError as error:
        raise error.with_message(
            t"{error} {path.name} is unchanged. Save to a new path, or set OISL_CONFIG_DIR to a writable directory."
        ) from None
    write_bytes(path, content)
