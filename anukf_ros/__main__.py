"""`python -m anukf_ros` is the `anukf` command."""

import sys

from anukf_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
