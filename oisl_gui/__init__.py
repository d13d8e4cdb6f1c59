"""The desktop window. Internal: only the `oisl-gui` command is a stable interface."""

import os

# pyqtgraph reads this variable on first import. If it is unset, or set for another program, pyqtgraph may select
# another Qt binding, whose widgets are incompatible with PySide6.
os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
