"""Opening, saving, autosave and backup of the open session."""
