"""The `blobfit` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Run the command line, and return its exit status."""
    # Python's own handler would not run until the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command_line(["blobfit", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
