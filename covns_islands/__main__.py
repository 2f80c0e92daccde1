"""`python -m covns_islands`: the same program as `covns`."""

import sys

from covns_islands.cli import main

if __name__ == "__main__":
    sys.exit(main())
