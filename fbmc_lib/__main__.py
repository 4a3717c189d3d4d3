"""``python -m fbmc_lib`` is the ``fbmc`` command."""

import sys

from fbmc_lib.cli import main

if __name__ == "__main__":
    sys.exit(main())
