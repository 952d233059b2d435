"""`python -m nustar_ros.cli` is the `nustar` command."""

import sys

from nustar_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
