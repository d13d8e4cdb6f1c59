"""Open the OISL Workbench window."""

import sys

from oisl_gui.startup.launch import main

if __name__ == "__main__":
    sys.exit(main())
