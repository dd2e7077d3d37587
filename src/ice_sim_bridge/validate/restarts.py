"""The monitor outlives an exception in its checks by restarting them. A validation must not let that pass."""

from ice_detection.monitor.status import RESTARTED, Status


def restart_error(status: Status) -> str:
    """When and why the checks were restarted; empty if they were not."""
    for evidence in status.evidence:
        if evidence.method == "change_test" and evidence.note.startswith(RESTARTED):
            return f"{status.time_s:.0f} s, {evidence.note}"
    return ""
