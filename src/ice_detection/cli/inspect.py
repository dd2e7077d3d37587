"""`ice-detect inspect`: what a log holds, which methods can use it, and what would enable the rest."""

import argparse
from typing import Any

from ice_detection.cli import options
from ice_detection.cli.program import complain, printable
from ice_detection.errors import InputError


def add_parser(subparsers: Any) -> None:
    summary = "list a log's signals, rates and gaps, and the methods that can run on it"
    parser = subparsers.add_parser("inspect", help=summary, description=summary.capitalize() + ".")
    parser.add_argument("logs", nargs="+", metavar="LOG", help="any log that `replay` reads")
    options.add_log_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    options.check_log_options(args)
    status = 0
    for number, path in enumerate(args.logs):
        try:
            print("\n" * bool(number) + printable(_describe(path, args)))
        except InputError as error:
            complain(f"ice-detect: {error}")
            status = 2
    return status


def _describe(path: str, args: argparse.Namespace) -> str:
    from ice_detection.logs.survey import Survey
    from ice_detection.report import quality
    from ice_detection.report.text import columns, duration

    survey = Survey()
    with options.opened(path, args) as log:
        survey.add_samples(log)
    methods = [
        (quality.METHOD_TITLES[method], f"cannot run: {lack}" if lack else "can run")
        for method, lack in quality.method_lacks(survey).items()
    ]
    parts = [
        f"{path}: {log.format.name}, {duration(survey.duration_s)}",
        columns([quality.SIGNAL_HEAD, *quality.signal_rows(survey).values()]),
        columns(methods),
    ]
    for title, remedies in (
        ("To enable the rest:", quality.remedies(log.format, survey)),
        ("Optional, for a sharper verdict:", quality.remedies(log.format, survey, optional=True)),
        ("Also in this log:", log.clues if any(quality.method_lacks(survey).values()) else []),
    ):
        if remedies:
            parts.append("\n  ".join((title, *remedies)))
    return "\n\n".join(parts)
