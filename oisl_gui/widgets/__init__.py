"""Widgets, dialogs and colours that do not depend on the main window."""
