"""`python -m selective_tg` is the same as `selective-tg`."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
