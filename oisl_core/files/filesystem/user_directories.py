"""The per-user configuration and log locations."""

import os
from pathlib import Path

import platformdirs

APP_ID = "oisl-workbench"


def get_config_directory() -> Path:
    """Return the directory of the user's settings and named sessions. OISL_CONFIG_DIR overrides it."""
    return Path(os.environ.get("OISL_CONFIG_DIR") or platformdirs.user_config_dir(APP_ID, appauthor=False))


def get_log_path() -> Path:
    """Return the path of the window's log. Its directory may not exist yet."""
    directory = os.environ.get("OISL_CONFIG_DIR") or platformdirs.user_log_dir(APP_ID, appauthor=False)
    return Path(directory) / "oisl.log"


def is_valid_unicode(name: str) -> bool:
    """Return whether `name`, from the operating system, was decoded without errors, as Qt requires."""
    # Python represents each undecodable byte as a lone surrogate.
    return not any("\udc80" <= character <= "\udcff" for character in name)
