"""Keeps a Monitor alive and honest in real time: watchdog, step timing, recovery and the saved baseline."""

import time
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ice_detection.aircraft.model import Aircraft
from ice_detection.errors import InputError
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import InputHealth, State, Status
from ice_detection.ros.baseline_store import BaselineStore, Saved
from ice_detection.ros.monitor_settings import NodeSettings
from ice_detection.signals import Sample, Signal
from ice_detection.topics.cdr import peek_stamp_s

Reader = Callable[[bytes], Iterable[Sample]]

_HOLD_S = 0.5  # a stamp further than this before the next frame may be another clock's
_ROUNDING_S = 1e-6
_MAX_HELD = 200  # messages; reached only if their stamps stand still
_REPEAT_S = 0.5  # between statuses while there are no inputs
_REWIND_S = 2.0
_REBUILD_S = 1.0  # a monitor that fails on every sample is rebuilt no more often than this


@dataclass
class StepTimes:
    count: int = 0
    total_s: float = 0.0
    longest_s: float = 0.0
    overruns: int = 0


class Supervisor:
    """Call `receive` with each message, and `tick` ten times a second. The watchdog may have its own clock."""

    def __init__(
        self,
        aircraft: Aircraft | None,
        config: MonitorConfig,
        settings: NodeSettings,
        store: BaselineStore | None,
        publish: Callable[[Status], object],
        warn: Callable[[str], object],
        clock: Callable[[], float] = time.monotonic,
        watchdog_clock: Callable[[], float] | None = None,
    ) -> None:
        self.failures = 0
        self.baseline_restored = False
        self.store = store
        self._aircraft, self._config, self._settings = aircraft, config, settings
        self._publish, self._warn, self._clock = publish, warn, clock
        self._watchdog_clock = watchdog_clock or clock
        self._replayed, self._stamp_s = watchdog_clock is not None, 0.0  # only simulated time has a clock of its own
        self._monitor: Monitor | None = Monitor(aircraft, config)
        self._saved = store.load() if store else None
        self._restore_pending = self._saved is not None
        self._status = Status(0.0, State.UNAVAILABLE, "waiting for inputs")
        self._held: list[tuple[bytes, Reader, float]] = []  # with the time of arrival
        self._times = StepTimes()
        self._budget_s = 0.02
        self._silent = True
        self._status_at = self._saved_at = self._built_at = clock()
        self._sample_at = self._verdict_at = self._watchdog_clock()

    def receive(self, data: bytes, read: Reader) -> None:
        """A message that cannot complete a frame waits, unread, for one that can.

        The order is kept, so no status changes or comes later. The process wakes with cold caches, and messages that
        are read together cost half as much.
        """
        self._held.append((data, read, self._watchdog_clock()))
        early_s = self._monitor.next_frame_s() - peek_stamp_s(data) if self._monitor else 0.0
        if not _ROUNDING_S < early_s < _HOLD_S or len(self._held) >= _MAX_HELD:
            self.catch_up()

    def catch_up(self) -> None:
        held, self._held = self._held, []
        for data, read, arrival in held:
            self.step(read(data), arrival)

    def step(self, samples: Iterable[Sample], arrival: float | None = None) -> None:
        if self._monitor is None:
            return
        start, arrival = self._clock(), self._watchdog_clock() if arrival is None else arrival
        try:
            for sample in samples:
                self._sample_at = arrival
                if self._replayed and sample.signal is Signal.ACCEL:
                    # A recording that loops is a new flight. On an aircraft, ice must outlast a clock that goes back.
                    if sample.time_s < self._stamp_s - _REWIND_S:
                        self._monitor = Monitor(self._aircraft, self._config)
                    self._stamp_s = sample.time_s
                if self._restore_pending and not self._restore(self._monitor, sample):
                    continue
                if (status := self._monitor.update(sample)) is not None:
                    self._silent, self._verdict_at = False, arrival
                    self._say(status)
        except Exception:  # whatever it is, the aircraft is still flying
            self._fail()
        times, spent_s = self._times, self._clock() - start
        times.count += 1
        times.total_s += spent_s
        if spent_s > times.longest_s:
            times.longest_s = spent_s
        if spent_s > self._budget_s:
            times.overruns += 1

    def tick(self) -> None:
        if self._held and self._has_stalled():
            self.catch_up()
        now, settings = self._clock(), self._settings
        try:
            if self._monitor is None:
                self._rebuild(now)
            elif not self._silent and self._has_stalled():
                self._silent = True
                self._say(self._monitor.inputs_stopped())
            elif not self._silent and now - self._saved_at >= settings.baseline_period_s:
                self._save(self._monitor, now)
            if self._silent and now - self._status_at >= _REPEAT_S:
                self._say(self._status)
        except Exception:
            self._fail()

    def stop(self, reason: str) -> None:
        """Say `unavailable`, so that the latched state does not outlive the checking."""
        self._silent = True
        last = self._status
        # Nothing has shown that the ice is gone, so a request to de-ice stands.
        kept: dict[str, Any] = {"deice_request": last.deice_request, "excitation_count": last.excitation_count}
        self._say(Status(last.time_s, State.UNAVAILABLE, reason, **kept))

    def input_health(self) -> tuple[InputHealth, ...]:
        try:
            health = self._monitor.input_health() if self._monitor else ()
        except Exception:
            self._fail()
            return ()
        for entry in health:
            if entry.signal is Signal.ACCEL and entry.rate_hz > 0.0:
                self._budget_s = 1.0 / entry.rate_hz
        return health

    def silence_s(self) -> float:
        """How long all inputs have been quiet, once the watchdog has noticed; else 0."""
        quiet_s = self._watchdog_clock() - self._sample_at
        return quiet_s if quiet_s > self._settings.watchdog_s else 0.0

    def take_step_times(self) -> StepTimes:
        """Those since the last call. A step overruns when it takes longer than the IMU's period."""
        times, self._times = self._times, StepTimes()
        return times

    def _has_stalled(self) -> bool:
        # Messages whose stamps stand still produce no verdict, and must not leave the last one standing either.
        now, limit_s = self._watchdog_clock(), self._settings.watchdog_s
        return now - self._sample_at > limit_s or now - self._verdict_at > limit_s + 1.0 / self._config.status_rate_hz

    def _say(self, status: Status) -> None:
        self._status, self._status_at = status, self._clock()
        self._publish(status)

    def _save(self, monitor: Monitor, now: float) -> None:
        self._saved_at = now
        baseline = monitor.export_baseline()
        if baseline is None and self._saved and self._status.airborne:
            baseline = self._saved.baseline  # still the best of this flight, so it must not grow too old
        self._saved = None if baseline is None else Saved(time.time(), self._status.time_s, baseline)
        if self._saved and self.store:
            self.store.save(self._saved)

    def _restore(self, monitor: Monitor, sample: Sample) -> bool:
        """False until the accelerometer, whose stamps are the monitor's clock, tells which flight this is."""
        if sample.signal is not Signal.ACCEL:
            return False
        self._restore_pending, self._saved_at = False, self._clock()
        if self._saved and self._saved.continues_at(sample.time_s, self._settings.baseline_max_age_s):
            try:
                monitor.restore_baseline(self._saved.baseline)
                self.baseline_restored = True
            except InputError as error:
                self._warn(f"ignoring the saved baseline: {error}")
        if not self.baseline_restored:
            self._saved = None
        return True

    def _fail(self) -> None:
        self.failures += 1
        self._monitor = None
        self._warn(f"the monitor failed, and is being restarted:\n{traceback.format_exc()}")
        self.stop("the monitor is restarting after an internal error")

    def _rebuild(self, now: float) -> None:
        if now - self._built_at < _REBUILD_S:
            return
        # Twice in quick succession: the baseline itself may be the cause.
        self._restore_pending = self._saved is not None and (
            self.failures == 1 or now - self._built_at > 5 * _REBUILD_S
        )
        self._built_at = now
        self.baseline_restored = False
        self._monitor = Monitor(self._aircraft, self._config)
