"""The node's memory over one long flight.

It is the real node, publishing, reporting and saving its baseline. Only its inputs bypass DDS, which would take an
hour. They are half an hour of flight, repeated with rising stamps.
"""

import contextlib
import json
import os
import pickle
import subprocess
import sys
import tempfile
from itertools import groupby
from pathlib import Path

import psutil

from ice_detection.signals import Sample
from ice_sim_bridge.ros.isolation import isolate

_LAP_S = 1800.0


@contextlib.contextmanager
def running(hours):
    """Runs beside the block, at the lowest priority. The rows are filled in when the block has ended."""
    rows = []
    if not hours:
        yield rows
        return
    from common import AIRCRAFT, Row, flight  # here, so that the node's process never loads the simulator

    with tempfile.TemporaryDirectory() as folder:
        with open(Path(folder, "lap"), "wb") as stream:
            for _, second in groupby(flight(_LAP_S), key=lambda sample: int(sample.time_s)):
                pickle.dump([tuple(sample) for sample in second], stream)
        laps = max(round(3600.0 * hours / _LAP_S), 2)
        with subprocess.Popen([sys.executable, __file__, folder, AIRCRAFT, str(laps)], stdout=subprocess.PIPE) as child:
            try:
                yield rows
                print("measuring memory...", file=sys.stderr)
                sizes_mb = json.load(child.stdout)
            finally:
                child.kill()
    hours = laps * _LAP_S / 3600.0
    source = f"{sizes_mb[0]:.1f} MB after half an hour, {sizes_mb[-1]:.1f} MB at the end"
    rows.append(Row(f"Node's memory, most in {hours:g} simulated hours", max(sizes_mb), 200.0, "MB", source))
    rows.append(Row("Its growth after the first half hour", 100.0 * (sizes_mb[-1] / sizes_mb[0] - 1.0), 2.0, "%", ""))


def _fly(folder, aircraft, laps):
    import rclpy

    from ice_detection.ros.monitor_node import MonitorNode
    from ice_detection.ros.running import spinning

    parameters = ["-p", f"aircraft:={aircraft}", "-p", f"baseline_file:={folder}/baseline.json"]
    rclpy.init(args=["--ros-args", "--disable-external-lib-logs", "--log-level", "error", *parameters])
    node = MonitorNode()
    with spinning(node) as executor:
        for lap in range(int(laps)):
            shift_s = lap * _LAP_S
            with open(Path(folder, "lap"), "rb") as stream:
                while stream.peek(1):
                    node.take_samples(
                        [Sample(t + shift_s, signal, values) for t, signal, values in pickle.load(stream)]
                    )
                    executor.spin_once(timeout_sec=0.0)
            yield psutil.Process().memory_info().rss / 1e6
    node.destroy_node()


if __name__ == "__main__":
    os.nice(19)
    isolate()  # from the live nodes, which run meanwhile
    print(json.dumps(list(_fly(*sys.argv[1:]))))
