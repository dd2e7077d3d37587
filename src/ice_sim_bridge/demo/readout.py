"""The demo's table: a row for each change of state, and one every half minute of flight."""

import sys

from ice_detection.monitor.status import State, Status

_ROW_EVERY_S = 30.0
_BAR_WIDTH, _BAR_SEVERITY = 20, 0.25


class Readout:
    def __init__(self) -> None:
        self._state: State | None = None
        self._row_due_s = _ROW_EVERY_S
        self._erase = "\r\033[K" if sys.stdout.isatty() else ""
        print(f"{'time':>7}  {'state':<14}  {'true η':>6}  {'estimated η':>13}  de-ice", flush=True)

    def show(self, status: Status, true_severity: float) -> None:
        known = status.severity is not None and status.severity_sigma is not None
        estimate = f"{status.severity:.3f} ± {status.severity_sigma:.3f}" if known else ""
        deice = "on" if status.deice_request else "off"
        row = f"{status.time_s:5.0f} s  {status.state.value:<14}  {true_severity:6.3f}  {estimate:>13}  {deice:<6}  "
        bar = "#" * min(round(_BAR_WIDTH * (status.severity or 0.0) / _BAR_SEVERITY), _BAR_WIDTH)
        if status.state is not self._state:
            self._state = status.state
            print(f"{self._erase}{row}{status.reason}", flush=True)
        elif status.time_s >= self._row_due_s:
            self._row_due_s = (status.time_s // _ROW_EVERY_S + 1) * _ROW_EVERY_S
            print(f"{self._erase}{row}{bar}".rstrip(), flush=True)
        elif self._erase:  # on a terminal the last row is live
            print(f"{self._erase}{row}{bar}", end="", flush=True)

    def close(self) -> None:
        print(self._erase, end="", flush=True)
