"""The packaged program on Linux: the command if it is started through `oisl`, and otherwise the window."""

import shutil
import sys
from pathlib import Path

# A user's own link to it may have any name.
path = Path(shutil.which(sys.argv[0]) or sys.argv[0])
while path.name != "oisl" and path.is_symlink():
    path = path.parent / path.readlink()

if path.name == "oisl":
    from oisl_core.cli.main import main
else:
    from oisl_gui.startup.launch import main

sys.exit(main())
