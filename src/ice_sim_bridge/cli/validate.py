"""`ice-sim validate`: the papers' experiments, the Monte Carlo campaign, the dither, and each method alone."""

import argparse
import math
import sys
from collections.abc import Callable
from pathlib import Path

from ice_detection.textfile import atomic_write

FIRST_REPORTED_SEED = 10000  # lower seeds have been used in tuning


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser("validate", help="measure the monitor in simulation")
    kinds = parser.add_subparsers(metavar="KIND", required=True)

    papers = kinds.add_parser("papers", help="run each paper's own experiment")
    papers.add_argument("-o", "--output", type=Path, default=Path("out/papers"), metavar="FOLDER")
    papers.add_argument("--quick", action="store_true", help="a small version, for a check")
    papers.add_argument("--seed", type=_at_least(0), default=0, metavar="N")
    papers.set_defaults(run=_papers)

    campaign = kinds.add_parser("campaign", help="a seeded Monte Carlo of the whole monitor")
    campaign.add_argument("names", nargs="*", metavar="NAME", help="suites or cases; by default all")
    campaign.add_argument("--list", action="store_true", help="show the suites and cases, and run nothing")
    campaign.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("out/campaign"),
        metavar="FOLDER",
        help="for the results (default %(default)s); a campaign resumes from what is there",
    )
    campaign.add_argument("--minutes", type=_at_least(0, float), default=math.inf, help="start no run after this long")
    campaign.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="change one of the monitor's settings"
    )
    _add_run_options(campaign, None, "for each case and aircraft; by default the case's own number")
    campaign.set_defaults(run=_campaign)

    excitation = kinds.add_parser("excitation", help="the dither's lift slope, and the verdict with it and without")
    _add_run_options(excitation, 4, "for each aircraft and setting (default %(default)s)")
    excitation.set_defaults(run=_excitation)

    methods = kinds.add_parser("methods", help="each of the five published methods, read alone")
    _add_run_options(methods, 4, "for each aircraft and case (default %(default)s)")
    methods.set_defaults(run=_methods)


def _add_run_options(parser: argparse.ArgumentParser, runs: int | None, runs_help: str) -> None:
    parser.add_argument(
        "--aircraft",
        action="append",
        default=[],
        metavar="FILE",
        help="fly this aircraft in place of the shipped ones; may be repeated",
    )
    parser.add_argument("--runs", type=_at_least(1), default=runs, metavar="N", help=runs_help)
    parser.add_argument(
        "--seed", type=_at_least(0), default=FIRST_REPORTED_SEED, metavar="N", help="the first (default %(default)s)"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=_at_least(1), metavar="N", help="processes; by default one for each core")
    where.add_argument("--dask", metavar="ADDRESS", help="run on the Dask cluster whose scheduler is at this address")


def _at_least(lowest: int, kind: Callable[[str], float] = int) -> Callable[[str], float]:
    def number(text: str) -> float:
        value = kind(text)
        if not value >= lowest:
            raise argparse.ArgumentTypeError(f"is {text}; give {lowest} or more")
        return value

    return number


def _papers(args: argparse.Namespace) -> None:
    from ice_sim_bridge.validate import papers

    print(papers.run(args.output, args.quick, args.seed))


def _campaign(args: argparse.Namespace) -> None:
    from ice_detection import schema
    from ice_detection.aircraft.file import load_aircraft
    from ice_detection.cli.options import pairs
    from ice_detection.monitor.config import MonitorConfig
    from ice_sim_bridge.validate.campaign import cases, runner, tables
    from ice_sim_bridge.validate.workers import open_workers

    chosen = cases.select(args.names)
    if args.list:
        print(tables.catalogue(chosen))
        return
    config = schema.from_mapping(MonitorConfig, pairs(args.set, "--set"), "--set")
    trials = runner.plan(chosen, [load_aircraft(name) for name in args.aircraft], args.runs, args.seed, config)
    campaign = runner.Campaign(trials, args.output)
    if campaign.records:
        print(f"resuming: {len(campaign.records)} of {len(trials)} runs are done", file=sys.stderr)
    if passed_over := campaign.journal.passed_over:
        print(f"passing over {passed_over} stored runs of other code, aircraft or settings", file=sys.stderr)
    try:
        if len(campaign.records) < len(trials):
            with open_workers(args.jobs, args.dask) as workers:
                campaign.run(workers, 60.0 * args.minutes)
    finally:
        if records := campaign.records:
            text = f"{len(records)} of {len(trials)} runs, from seed {args.seed}.\n\n{tables.report(records)}"
            with atomic_write(args.output / "campaign.md") as stream:
                stream.write(text)
            print(text, end="")
    if len(records) < len(trials):
        print("out of time; give the same command again to resume", file=sys.stderr)


def _excitation(args: argparse.Namespace) -> None:
    from ice_sim_bridge.validate.excitation import compare

    _print_tables(args, compare)


def _methods(args: argparse.Namespace) -> None:
    from ice_sim_bridge.validate.methods import score_methods

    _print_tables(args, score_methods)


def _print_tables(args: argparse.Namespace, tables: Callable[..., str]) -> None:
    from ice_detection.aircraft.file import load_aircraft
    from ice_sim_bridge.validate.campaign.cases import ALL_AIRFRAMES, airframe
    from ice_sim_bridge.validate.workers import open_workers

    aircraft = [load_aircraft(name) for name in args.aircraft] or [airframe(name) for name in ALL_AIRFRAMES]
    with open_workers(args.jobs, args.dask) as workers:
        print(tables(aircraft, range(args.seed, args.seed + args.runs), workers))
