"""`ice-detect`."""

import sys
from collections.abc import Sequence

from ice_detection.cli import calibrate, inspect, replay
from ice_detection.cli.program import run_program

_COMMANDS = (replay, calibrate, inspect)


def main(argv: Sequence[str] | None = None) -> int:
    return run_program("ice-detect", "Find icing and faults in fixed-wing flight logs.", _COMMANDS, argv)


if __name__ == "__main__":
    sys.exit(main())
