"""The entries that `ice_monitor` puts on /diagnostics."""

from diagnostic_msgs.msg import DiagnosticStatus

from ice_detection.monitor.status import InputHealth
from ice_detection.ros.supervisor import Supervisor
from ice_detection.topics.diagnostic_array import Diagnostic


class Diagnostics:
    """Counts are totals since activation. Times and the level describe the period since the last call."""

    def __init__(self, name: str, supervisor: Supervisor) -> None:
        self._name, self._supervisor = name, supervisor
        self._overruns = self._lost = self._failures = 0

    def entries(self, lost: int) -> list[Diagnostic]:
        health, silence_s = self._supervisor.input_health(), self._supervisor.silence_s()
        return [self._processing(lost, health), *(self._input(entry, silence_s) for entry in health)]

    def _processing(self, lost: int, health: tuple[InputHealth, ...]) -> Diagnostic:
        supervisor, store = self._supervisor, self._supervisor.store
        times = supervisor.take_step_times()
        failed, self._failures = supervisor.failures > self._failures, supervisor.failures
        self._overruns += times.overruns
        self._lost += lost
        checks = {
            "restarted after an internal error": failed,
            "steps take longer than the IMU period": times.overruns,
            "messages are being lost": lost,
            "the baseline cannot be saved": store and store.problem,
        }
        problems = "; ".join(text for text, found in checks.items() if found)
        level = DiagnosticStatus.ERROR if failed else DiagnosticStatus.WARN if problems else DiagnosticStatus.OK
        values = {
            "steps": times.count,
            "step_mean_ms": 1e3 * times.total_s / times.count if times.count else None,
            "step_max_ms": 1e3 * times.longest_s if times.count else None,
            "overruns": self._overruns,
            "lost_messages": self._lost,
            "dropped_samples": sum(entry.dropped for entry in health),
            "internal_errors": supervisor.failures,
            "baseline_restored": supervisor.baseline_restored,
        }
        return Diagnostic(f"{self._name}: processing", level, problems or "ok", values)

    def _input(self, health: InputHealth, silence_s: float) -> Diagnostic:
        # The monitor's clock stops with its inputs, so the silence since then is added here.
        problem = health.problem or ("stale" if silence_s else "")
        values = {
            "rate_hz": 0.0 if problem == "stale" else health.rate_hz,
            "age_s": None if health.age_s is None else health.age_s + silence_s,
            "accepted": health.accepted,
            "dropped": health.dropped,
        }
        levels = {"": DiagnosticStatus.OK, "absent": DiagnosticStatus.STALE}
        level = levels.get(problem, DiagnosticStatus.WARN)
        return Diagnostic(f"{self._name}: {health.signal.name.lower()}", level, problem or "ok", values)
