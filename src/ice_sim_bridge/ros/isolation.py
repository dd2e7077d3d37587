"""Keeps simulated traffic away from real aircraft: loopback only, on a DDS domain that no other run holds."""

import contextlib
import fcntl
import os
import tempfile
from pathlib import Path

# Clear of the low numbers that people choose, and of Linux's ephemeral ports, which begin at domain 102.
_DOMAINS = range(50, 101)
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
)


def isolate() -> None:
    """Set the environment of this process and of its children. The domain is held until the process ends."""
    for name in _WAYS_OUT:
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":  # which predates the variable above
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_DOMAIN_ID"] = str(_claim_domain())


def _claim_domain() -> int:
    for domain in _DOMAINS:
        path = Path(tempfile.gettempdir(), f"ice_detection-domain-{domain}.lock")
        with contextlib.suppress(PermissionError):  # another user's
            lock = os.open(path, os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW, 0o644)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(lock)
            else:
                return domain
    raise RuntimeError(f"DDS domains {_DOMAINS[0]} to {_DOMAINS[-1]} are all in use by other runs")
