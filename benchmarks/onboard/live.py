"""The node over DDS in real time: its CPU and its latency, against nodes that do nothing."""

import sys
import tempfile
import time
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import rclpy
from common import AIRCRAFT, Row, flight
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor

from ice_detection.ros.input_publisher import InputPublisher
from ice_detection.ros.status_message import STATUS_TOPIC
from ice_detection.signals import Signal
from ice_detection.topics.conventions import stamp_s
from ice_sim_bridge.ros.process import node_command, running

_WARM_UP_S = 7.0  # by then the monitor is checking
_INERTIAL = (Signal.ACCEL, Signal.GYRO, Signal.ATTITUDE)


class Load(NamedTuple):
    cpu_pct: float
    latencies_ms: list
    resident_mb: float


def node_rows(seconds):
    rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
    reference = [sys.executable, str(Path(__file__).with_name("reference_node.py"))]
    with tempfile.TemporaryDirectory() as folder:
        parameters = {"aircraft": AIRCRAFT, "baseline_file": f"{folder}/baseline.json"}
        monitor = _feed(node_command("ice_monitor", parameters, ["--log-level", "error"]), seconds, _WARM_UP_S)
    empty, relay = _feed(reference, 0.4 * seconds, 1.0), _feed([*reference, "relay"], 0.6 * seconds, 1.0)
    plain = _feed([*reference, "plain"], 0.2 * seconds, 1.0)
    rclpy.shutdown()

    for label, other in (("the same executor", empty), ("the default executor", plain)):
        source = f"{monitor.cpu_pct:.1f} % of a core against {other.cpu_pct:.1f} %"
        yield Row(f"Node's CPU over an empty node's on {label}", monitor.cpu_pct / other.cpu_pct, 1.5, "×", source)
    ours_ms, relay_ms = (np.percentile(load.latencies_ms, 99) for load in (monitor, relay))
    source = f"{ours_ms:.1f} ms against {relay_ms:.1f} ms; {len(monitor.latencies_ms)} statuses"
    yield Row("IMU message to status, 99 %, beyond a relay node's", ours_ms - relay_ms, 5.0, "ms", source)
    yield Row("Node's memory, live", monitor.resident_mb, 200.0, "MB", f"an empty node has {empty.resident_mb:.0f} MB")


def _feed(command, seconds, warm_up_s):
    stamps = groupby(flight(warm_up_s + seconds), key=lambda sample: sample.time_s)
    groups = [(time_s, list(samples)) for time_s, samples in stamps]
    node = rclpy.create_node("feeder")
    inputs, sent_ns, received_ns = InputPublisher(node), {}, {}

    def hear(message, info):
        # Stamped by DDS on arrival, so the messages can wait in the queue until the end.
        received_ns.setdefault(round(stamp_s(message.header.stamp), 6), info["received_timestamp"])

    node.create_subscription(DiagnosticArray, STATUS_TOPIC, hear, round(20 * (warm_up_s + seconds)) + 100)
    with running(command) as child:
        while not inputs.is_heard():
            assert child.poll() is None
            time.sleep(0.1)
        time.sleep(1.0)
        process, start_s, cpu_s = psutil.Process(child.pid), time.monotonic(), None
        for time_s, samples in groups:
            time.sleep(max(start_s + time_s - time.monotonic(), 0.0))
            inputs.publish(sample for sample in samples if sample.signal not in _INERTIAL)
            if time_s >= warm_up_s:
                cpu_s = cpu_s or sum(process.cpu_times()[:2])
                sent_ns[round(time_s, 6)] = time.time_ns()
            inputs.publish(sample for sample in samples if sample.signal in _INERTIAL)
        cpu_pct = 100.0 * (sum(process.cpu_times()[:2]) - cpu_s) / seconds
        resident_mb = process.memory_info().rss / 1e6
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        for _ in range(round(20 * (warm_up_s + seconds))):
            executor.spin_once(timeout_sec=0.0)
        executor.shutdown()
    node.destroy_node()
    return Load(
        cpu_pct, [1e-6 * (received_ns[key] - sent_ns[key]) for key in received_ns if key in sent_ns], resident_mb
    )
