"""`ice-sim`: the arguments, and the exit status. Subcommands import their work only when run."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from ice_detection.errors import InputError
from ice_sim_bridge.cli import demo, fly, sitl, validate

_COMMANDS = (demo, fly, validate, sitl)


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are tiny, so more threads only burn CPU. BLAS reads these when numpy is first imported.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal that lacks η must not end the run

    parser = argparse.ArgumentParser(prog="ice-sim", description="Simulate icing and faults, and test the monitor.")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.add_parser(subparsers)
    args = parser.parse_args(argv)
    try:
        status = args.run(args) or 0
        sys.stdout.flush()
    except InputError as error:
        print(f"ice-sim: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status


if __name__ == "__main__":
    sys.exit(main())
