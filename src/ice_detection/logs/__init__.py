"""One reader a format, each yielding samples."""

from ice_detection.logs.log import Log, open_log

__all__ = ["Log", "open_log"]
