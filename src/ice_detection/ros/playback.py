"""Plays a stream of samples on the input topics, with /clock, no faster than the monitor can take them."""

import contextlib
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from ice_detection.errors import InputError
from ice_detection.fields import setting
from ice_detection.monitor.status import Status
from ice_detection.ros.input_publisher import InputPublisher
from ice_detection.ros.messages import stamp
from ice_detection.ros.running import steady_timer
from ice_detection.ros.status_message import STATUS_DEPTH, STATUS_TOPIC, status_from_message
from ice_detection.signals import Sample
from ice_detection.topics.conventions import stamp_s

# Inputs are best-effort, so the stamp on ice/status is the only acknowledgement. These fit the monitor's queues.
_LEAD_S = 1.2
_LEAD_SAMPLES = 300
_LONGEST_WAIT_S = 0.1  # for an acknowledgement, at any one stamp
_SETTLE_S = 0.5  # discovery finishes a little later on the subscriber's side
_CLOCK_STEP_S = 0.05
_BURST_S = 0.05


@dataclass(frozen=True)
class PlaybackSettings:
    speed: float = setting(1.0, "Multiple of real time; 0 is as fast as the monitor can take it.", "", 0.0, 1000.0)
    wait_s: float = setting(5.0, "Longest wait for the monitor before starting without it.", "s", 0.0, 3600.0)


class Playback:
    """Reads `samples` only as they fall due, so a simulator can react to `status`.

    While the monitor is too far behind, playback drops to real time. It never stops for it.
    """

    def __init__(self, node: Node, samples: Iterable[Sample], settings: PlaybackSettings) -> None:
        self._node, self._settings = node, settings
        self._groups = groupby(samples, key=lambda sample: sample.time_s)
        self._next = self._read()
        self._inputs = InputPublisher(node)
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._status_message: DiagnosticArray | None = None
        self._unacknowledged: deque[float] = deque(maxlen=_LEAD_SAMPLES)
        self._time_s = self._clock_s = self._next[0].time_s if self._next else 0.0
        self._due_at = time.monotonic() + settings.wait_s
        self._waiting = True
        self._error: InputError | None = None
        node.create_subscription(DiagnosticArray, STATUS_TOPIC, self._hear, STATUS_DEPTH)
        steady_timer(node, 0.005, self._pump)

    @property
    def finished(self) -> bool:
        """Raises the source's InputError, if it met one: from a callback, the executor would log a traceback."""
        if self._error:
            raise self._error
        return not self._next and time.monotonic() > self._due_at + _SETTLE_S

    @property
    def status(self) -> Status | None:
        """The monitor's latest."""
        with contextlib.suppress(ValueError):
            return self._status_message and status_from_message(self._status_message)
        return None

    def _hear(self, message: DiagnosticArray) -> None:
        self._status_message = message
        heard_s = stamp_s(message.header.stamp)
        if heard_s > self._time_s + _LEAD_S:  # from before a loop
            return
        while self._unacknowledged and self._unacknowledged[0] <= heard_s:
            self._unacknowledged.popleft()

    def _pump(self) -> None:
        now = time.monotonic()
        if self._waiting and not self._may_start(now):
            return
        until = now + _BURST_S
        while self._next and now < until:
            due_at = self._due_at + self._interval_s(self._next[0].time_s)
            if due_at > now:
                return
            self._due_at = max(due_at, now - _BURST_S)  # time lost is not made up in a flood
            self._send(self._next)
            try:
                self._next = self._read()
            except InputError as error:
                self._next, self._error = [], error
            now = time.monotonic()

    def _may_start(self, now: float) -> bool:
        heard = self._status_message is not None and self._inputs.is_heard()
        if heard:
            self._due_at = min(self._due_at, now + _SETTLE_S)
        self._waiting = now < self._due_at
        if not (self._waiting or heard):
            self._node.get_logger().warning("starting without a monitor: none is listening")
        return not self._waiting

    def _interval_s(self, time_s: float) -> float:
        step_s, speed, pending = max(time_s - self._time_s, 0.0), self._settings.speed, self._unacknowledged
        interval_s = step_s / speed if speed else 0.0
        behind = bool(pending) and (len(pending) == _LEAD_SAMPLES or time_s - pending[0] > _LEAD_S)
        return max(interval_s, min(step_s, _LONGEST_WAIT_S)) if behind and self._status_message else interval_s

    def _send(self, samples: list[Sample]) -> None:
        time_s = samples[0].time_s
        if time_s < self._time_s - _LEAD_S:
            self._unacknowledged.clear()
        self._time_s = time_s
        if abs(time_s - self._clock_s) >= _CLOCK_STEP_S:
            self._clock_s = time_s
            self._clock.publish(Clock(clock=stamp(max(time_s, 0.0))))  # rclpy raises on a negative time
        self._inputs.publish(samples)
        self._unacknowledged.extend([time_s] * len(samples))

    def _read(self) -> list[Sample]:
        return list(next(self._groups, (0.0, ()))[1])
