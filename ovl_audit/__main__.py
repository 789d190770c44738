"""Lets ``python -m ovl_audit`` stand for the command."""

import sys

from ovl_audit.cli.app import main

if __name__ == "__main__":
    sys.exit(main())
