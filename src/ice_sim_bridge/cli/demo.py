"""`ice-sim demo`: fly a scenario through the real ROS 2 nodes, with a live readout and a plot."""

import argparse
import contextlib
import sys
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
    parser.add_argument("--model", metavar="FILE", help="the monitor's aircraft file; default: it learns in flight")
    parser.add_argument("--speed", type=float, default=0.0, metavar="X", help="times real time; default: flat out")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from dataclasses import replace

    from ice_detection.aircraft.file import aircraft_path, load_aircraft
    from ice_detection.fields import check_ranges
    from ice_sim_bridge.scenario_file import load_scenario, scenario_path

    try:
        import jsbsim  # noqa: F401  (missing, it would fail in the simulator's process, and less clearly)

        from ice_detection.ros.playback import PlaybackSettings
        from ice_sim_bridge.demo.flight import fly
        from ice_sim_bridge.demo.plot import save_plot
        from ice_sim_bridge.demo.readout import Readout
    except ModuleNotFoundError as error:
        raise InputError(f"the demo needs {error.name}; in the checkout, run pip install '.[demo]'") from None

    # Everything that the nodes would refuse is refused here, before they start.
    scenario = load_scenario(args.scenario)
    scenario = replace(scenario, seed=scenario.seed if args.seed is None else args.seed)
    check_ranges(PlaybackSettings(speed=args.speed))
    flown = load_aircraft(scenario.aircraft).name
    model = f"the {load_aircraft(args.model).name} file" if args.model else "no model of the aircraft"
    plot = args.output or _DEFAULT_PLOT
    if plot.suffix.lower() != ".png":
        raise InputError(f"{plot}: the plot is a PNG; end the name in .png")
    if args.output is None:
        with contextlib.suppress(OSError):  # check_output explains
            plot.parent.mkdir(exist_ok=True)
    check_output(plot, [scenario_path(args.scenario), aircraft_path(args.model or scenario.aircraft)])

    title = f"Simulated {flown}, scenario {Path(args.scenario).stem}; the monitor is given {model}"
    print(f"{title}.\nStarting sim_bridge and ice_monitor...", file=sys.stderr)
    simulator = {"scenario": args.scenario, "seed": scenario.seed, "speed": args.speed}
    readout, statuses, start = Readout(), [], time.monotonic()
    with contextlib.closing(fly(simulator, {"aircraft": args.model or ""})) as flight:
        for status in flight:
            readout.show(status, scenario.severity(status.time_s))
            statuses.append(replace(status, evidence=()))
    readout.close()
    if not statuses:
        raise InputError("no status arrived from ice_monitor; check that a firewall allows UDP on loopback")
    wall_s = time.monotonic() - start
    save_plot(plot, title, statuses, scenario)
    print(f"Flew {statuses[-1].time_s:.0f} s in {wall_s:.0f} s. The plot is {plot}")
