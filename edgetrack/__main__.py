"""`python -m edgetrack`, the same as the `edgetrack` command."""

import sys

from edgetrack.cli.main import main

sys.exit(main())
