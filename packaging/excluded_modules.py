"""The modules that the packaged program leaves out, although the machine that builds it may have them.

Libraries import these only if they are there, or only for features that the program does not use. To use one, take it
off this list: tests/test_excluded_modules.py fails while the source needs a module that is on it.
"""

_STANDARD_LIBRARY = ["tkinter", "ssl", "_ssl", "_hashlib", "sqlite3", "readline", "curses", "pydoc_data"]
_DEVELOPMENT_TOOLS = ["setuptools", "pkg_resources", "pytest", "mypy", "IPython", "rich", "pygments"]
_OTHER_LIBRARIES = ["mpmath", "pandas", "PIL", "matplotlib", "yaml", "tzdata"]
_QT = ["PySide6.QtNetwork", "PySide6.QtQml", "PySide6.QtQuick", "PySide6.QtDBus", "PySide6.QtTest"]
_PYQTGRAPH = ["pyqtgraph.opengl", "pyqtgraph.examples"]

EXCLUDED_MODULES = [*_STANDARD_LIBRARY, *_DEVELOPMENT_TOOLS, *_OTHER_LIBRARIES, *_QT, *_PYQTGRAPH]
