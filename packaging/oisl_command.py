"""The packaged `oisl` command."""

import sys

from oisl_core.cli.main import main

sys.exit(main())
