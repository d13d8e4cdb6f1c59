"""The building blocks of pages: the data model, axes, curves, options and views."""
