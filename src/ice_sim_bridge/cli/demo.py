"""`ice-sim demo`: fly a scenario through the real ROS 2 nodes, with a live readout and a plot."""

import argparse
import contextlib
import sys
import tempfile
import time
from pathlib import Path

from ice_detection.errors import InputError
from ice_detection.textfile import check_output

_DEFAULT_PLOT = Path("out", "demo.png")


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser("demo", help="fly an icing encounter through the real ROS 2 nodes")
    parser.add_argument("scenario", nargs="?", default="icing", metavar="SCENARIO", help="default: %(default)s")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.png", help=f"the plot; default: {_DEFAULT_PLOT}")
    parser.add_argument("--seed", type=int, metavar="N", help="replaces the scenario's seed")
    model = parser.add_mutually_exclusive_group()
    model.add_argument("--model", metavar="FILE", help="the monitor's aircraft file; default: calibrate one first")
    model.add_argument("--learn", action="store_true", help="give the monitor no file, so that it learns in flight")
    parser.add_argument("--speed", type=float, default=0.0, metavar="X", help="times real time; default: flat out")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from dataclasses import replace

    from ice_detection.aircraft.file import aircraft_path, load_aircraft, save_aircraft
    from ice_detection.fields import check_ranges
    from ice_sim_bridge.scenario_file import scenario_path, scenario_to_fly

    try:
        from ice_detection.ros.playback import PlaybackSettings
        from ice_sim_bridge.demo.flight import fly
        from ice_sim_bridge.demo.plot import save_plot
        from ice_sim_bridge.demo.readout import Readout
        from ice_sim_bridge.validate.campaign.trial import calibrated_aircraft
    except ModuleNotFoundError as error:
        raise InputError(f"the demo needs {error.name}; in the checkout, run pip install '.[demo]'") from None

    # Everything that the nodes would refuse is refused here, before they start.
    scenario = scenario_to_fly(args.scenario, seed=args.seed)
    check_ranges(PlaybackSettings(speed=args.speed))
    aircraft = load_aircraft(scenario.aircraft)
    knows = "learns in flight" if args.learn else "is calibrated from a separate clean flight"
    knows = f"is given the {load_aircraft(args.model).name} file" if args.model else knows
    plot = _plot_path(args.output, [scenario_path(args.scenario), aircraft_path(args.model or scenario.aircraft)])

    title = f"Simulated {aircraft.name}, scenario {Path(args.scenario).stem}; the monitor {knows}"
    print(f"{title}.", file=sys.stderr)
    with tempfile.TemporaryDirectory() as folder:
        model = args.model or ("" if args.learn else str(Path(folder, "aircraft.yaml")))
        if not (args.model or args.learn):
            print("Flying the clean flight, and calibrating...", file=sys.stderr)
            save_aircraft(calibrated_aircraft(aircraft, scenario.seed), model)
        print("Starting sim_bridge and ice_monitor...", file=sys.stderr)
        simulator = {"scenario": args.scenario, "seed": scenario.seed, "speed": args.speed}
        statuses, start = [], time.monotonic()
        with (
            contextlib.closing(Readout()) as readout,
            contextlib.closing(fly(simulator, {"aircraft": model})) as flight,
        ):
            for status in flight:
                readout.show(status, scenario.severity(status.time_s))
                statuses.append(replace(status, evidence=()))
    if not statuses:
        raise InputError("no status arrived from ice_monitor; check that a firewall allows UDP on loopback")
    wall_s = time.monotonic() - start
    save_plot(plot, title, statuses, scenario)
    print(f"Flew {statuses[-1].time_s:.0f} s in {wall_s:.0f} s. The plot is {plot}")


def _plot_path(output: Path | None, inputs: list[Path]) -> Path:
    if output is None:
        output = _DEFAULT_PLOT
        with contextlib.suppress(OSError):  # check_output explains
            output.parent.mkdir(exist_ok=True)
    if output.suffix.lower() != ".png":
        raise InputError(f"{output}: the plot is a PNG; end the name in .png")
    check_output(output, inputs)
    return output
