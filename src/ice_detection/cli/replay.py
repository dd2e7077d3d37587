"""`ice-detect replay`: what the monitor would have said in flight."""

import argparse
import contextlib
import json
from typing import TYPE_CHECKING, Any

from ice_detection.cli import options
from ice_detection.cli.outputs import guard_outputs
from ice_detection.cli.program import complain
from ice_detection.errors import InputError
from ice_detection.textfile import atomic_write

if TYPE_CHECKING:
    from ice_detection.aircraft.model import Aircraft
    from ice_detection.monitor.config import MonitorConfig
    from ice_detection.replay import Replay


def add_parser(subparsers: Any) -> None:
    summary = "run the monitor over recorded flights"
    parser = subparsers.add_parser("replay", help=summary, description=summary.capitalize() + ".")
    parser.add_argument("logs", nargs="+", metavar="LOG", help="flight CSV, ROS bag, PX4 .ulg, ArduPilot .bin or .tlog")
    parser.add_argument(
        "--aircraft",
        metavar="FILE",
        help="from `calibrate`, or a shipped name; without it the monitor learns in flight",
    )
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.add_argument("--csv", metavar="OUT", help="write every verdict as a row of this file")
    parser.add_argument("--report", metavar="OUT.html", help="write a report: one page that works offline")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change one of the monitor's settings, as in latency_s=0.5; may be repeated",
    )
    options.add_log_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from ice_detection import schema
    from ice_detection.aircraft.file import aircraft_path, load_aircraft
    from ice_detection.monitor.config import MonitorConfig
    from ice_detection.report import summary

    config = schema.from_mapping(MonitorConfig, options.pairs(args.set, "--set"), "--set")
    options.check_log_options(args)
    aircraft = None if args.aircraft is None else load_aircraft(args.aircraft)
    if len(args.logs) > 1 and (args.csv is not None or args.report is not None):
        raise InputError("--csv and --report describe one log; give one log, or leave them out")
    inputs = options.log_files(args.logs) + ([aircraft_path(args.aircraft)] if aircraft else [])
    guard_outputs({"--csv": args.csv, "--report": args.report}, inputs)

    if len(args.logs) == 1:
        result = _replay_one(args.logs[0], args, aircraft, config)
        print(json.dumps(summary.as_json(result), indent=1) if args.json else summary.as_text(result))
        return 0

    results: list[tuple[str, Replay | InputError]] = []
    for path in args.logs:
        try:
            results.append((path, _replay_one(path, args, aircraft, config)))
        except InputError as error:
            complain(f"ice-detect: {error}")
            results.append((path, error))
    print(json.dumps(summary.several_as_json(results), indent=1) if args.json else summary.as_table(results))
    return 2 if any(isinstance(outcome, InputError) for _, outcome in results) else 0


def _replay_one(path: str, args: argparse.Namespace, aircraft: "Aircraft | None", config: "MonitorConfig") -> "Replay":
    from ice_detection.replay import replay
    from ice_detection.report.status_csv import StatusCsv

    on_status, on_samples = [], []
    with contextlib.ExitStack() as stack:
        log = stack.enter_context(options.opened(path, args))
        if args.csv is not None:
            rows = stack.enter_context(atomic_write(args.csv))
            on_status.append(StatusCsv(rows).write)
        if args.report is not None:
            from ice_detection.report import flight  # before the long work, as it may lack matplotlib
            from ice_detection.report.recording import Recording

            recording = Recording()
            on_status.append(recording.add_status)
            on_samples.append(recording.add_samples)
        result = replay(log, aircraft, config, on_status, on_samples)
        if args.csv is not None:
            rows.flush()  # neither old file is replaced until both new ones are whole
        if args.report is not None:
            with atomic_write(args.report) as stream:
                stream.write(flight.render(log, aircraft, result, recording))
    return result
