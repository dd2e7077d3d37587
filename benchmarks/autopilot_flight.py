"""A real autopilot flies the plant while the real `mavlink_bridge` and `ice_monitor` watch, with excitation on.

Both flights are in cold cloud; only `icing` grows ice. Prints one JSON object, and keeps the logs in the folder.
"""

import argparse
import json
import os
import sys
from contextlib import ExitStack
from itertools import groupby
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray

from ice_detection.monitor.status import Status
from ice_detection.ros.running import make_executor
from ice_detection.ros.status_message import STATUS_TOPIC, status_from_message
from ice_sim_bridge.ros.isolation import isolate
from ice_sim_bridge.ros.process import node_command, running
from ice_sim_bridge.scenario import Scenario, Weather, WingIce
from ice_sim_bridge.sitl.flight import Flight

CLOUD = Weather(temperature_c=-4.0, humidity_pct=97.0)
FLIGHTS = {"icing": (660.0, (WingIce(start_s=330.0, grow_s=100.0),)), "clean": (1860.0, ())}


class Watcher:
    def __init__(self, flight: Flight) -> None:
        self.node = rclpy.create_node("watcher")
        self.statuses: list[tuple[float, Status]] = []  # by the plant's time on arrival
        self.diagnostics: dict[str, dict[str, str]] = {}
        self.altitudes: list[tuple[float, float]] = []
        self.results: dict[str, dict[str, str]] = {}  # by start time
        self._flight = flight
        self._executor = make_executor()
        self._executor.add_node(self.node)
        self.node.create_subscription(DiagnosticArray, STATUS_TOPIC, self._on_status, 1000)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)

    def wait_for_nodes(self) -> None:
        for _ in range(1200):
            if self.statuses and "mavlink_bridge: link" in self.diagnostics:
                return
            self._executor.spin_once(timeout_sec=0.1)
        sys.exit("the nodes did not start; see their logs in the folder")

    def tick(self) -> None:
        if not self.altitudes or self._flight.time_s - self.altitudes[-1][0] > 0.09:
            self.altitudes.append((self._flight.time_s, self._flight.state.altitude_m))
        self._executor.spin_once(timeout_sec=0.0)

    def _on_status(self, message: DiagnosticArray) -> None:
        self.statuses.append((self._flight.time_s, status_from_message(message)))

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        self.diagnostics |= {entry.name: {pair.key: pair.value for pair in entry.values} for entry in message.status}
        if "outcome" in (excitation := self.diagnostics.get("mavlink_bridge: excitation", {})):
            self.results[excitation["start_s"]] = excitation


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(result: dict[str, str], altitudes: list[tuple[float, float]]) -> dict[str, object]:
    """A manoeuvre by the plant's true altitudes. The plant and the autopilot share a clock."""
    start_s, end_s = float(result["start_s"]), float(result["end_s"])
    during = [height for time_s, height in altitudes if start_s <= time_s <= end_s]
    return {
        "start_s": round(start_s, 1),
        "lasted_s": round(end_s - start_s, 1),
        "gained_m": round(max(during) - during[0], 1),
        "end": f"{result['outcome']} {result['reason']}".strip(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="bin/arduplane or bin/px4 of a SITL build")
    parser.add_argument("flight", choices=FLIGHTS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--speed", type=float, default=1.0, help="multiple of real time")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--aircraft", default="", help="the monitor's aircraft file; by default it learns in flight")
    args = parser.parse_args()

    duration_s, ice = FLIGHTS[args.flight]
    scenario = Scenario(duration_s=duration_s, seed=args.seed, weather=CLOUD, ice=ice)
    nodes = {
        "mavlink_bridge": {"excitation.enabled": True, "excitation.leave_mission": True},
        "ice_monitor": {"save_baseline": False, "watchdog_s": 30.0}  # the simulation stalls on a busy machine
        | ({"aircraft": args.aircraft} if args.aircraft else {}),
    }
    nodes["mavlink_bridge"]["autopilot_stamps"] = args.speed != 1.0
    isolate()
    rclpy.init()
    with ExitStack() as stack:
        flight = stack.enter_context(Flight(args.binary, scenario, output=args.folder, speedup=args.speed))
        processes = {}
        for name, parameters in nodes.items():
            log = stack.enter_context((args.folder / f"{name}.log").open("w"))
            processes[name] = stack.enter_context(running(node_command(name, parameters), stdout=log, stderr=log))
        watcher = Watcher(flight)
        watcher.wait_for_nodes()
        flight.on_tick = watcher.tick
        flight.take_off()
        flight.run(duration_s - flight.time_s)
        changes = [next(run) for _, run in groupby(watcher.statuses, key=lambda entry: entry[1].state)]
        summary = {
            "airborne_s": round(flight.time_s - (flight.airborne_at_s or 0.0)),
            "crashed": flight.crashed,
            "ice_start_s": ice[0].start_s if ice else None,
            "states": [[round(time_s, 1), status.state.value, status.reason] for time_s, status in changes],
            "last_severity": watcher.statuses[-1][1].severity,
            "manoeuvres": [measure(result, watcher.altitudes) for result in watcher.results.values()],
            "ground_station_saw": [f"{e.time_s:.0f} s {e.text}" for e in flight.ground.texts if "ICE:" in e.text],
            "cpu_share": {name: round(cpu_s(p.pid) / flight.time_s, 3) for name, p in processes.items()},
            "link": watcher.diagnostics["mavlink_bridge: link"],
        }
    print(json.dumps(summary, indent=1))


if __name__ == "__main__":
    main()
