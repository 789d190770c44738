"""Lets ``python -m ovl_audit`` stand for the command."""

import sys

from ovl_audit.cli.app import run_process

if __name__ == "__main__":
    sys.exit(run_process())
