"""Keeps the flight's baseline on disk, so that a restart in the air does not learn ice as clean."""

import json
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ice_detection.errors import InputError
from ice_detection.textfile import atomic_write, read_text

VERSION = 1
_MAX_BYTES = 4 << 20


@dataclass(frozen=True)
class Saved:
    written_s: float  # on the computer's clock
    stamp_s: float  # on the clock of the samples
    baseline: dict[str, Any]

    def continues_at(self, stamp_s: float, max_age_s: float) -> bool:
        """Whether a sample of this stamp, arriving now, may belong to the same flight."""
        age_s, gap_s = time.time() - self.written_s, stamp_s - self.stamp_s
        # A computer without a clock battery can reboot into the recent past. Stamps that alone go back are a replay.
        return abs(age_s) <= max_age_s and abs(gap_s) <= max_age_s and (gap_s >= 0.0 or age_s < 0.0)


class BaselineStore:
    def __init__(self, path: Path, warn: Callable[[str], object]) -> None:
        self.path = path
        self.problem = ""  # why the last save failed
        self._warn = warn
        self._writer = ThreadPoolExecutor(max_workers=1, thread_name_prefix="baseline")
        self._writing: Future[None] | None = None

    def load(self) -> Saved | None:
        """A damaged file is only a warning: the monitor must start."""
        try:
            if not self.path.exists():
                return None
            content = json.loads(read_text(self.path, _MAX_BYTES))
            if content["version"] != VERSION:
                raise ValueError(f"its version is not {VERSION}")
            return Saved(float(content["written_s"]), float(content["stamp_s"]), dict(content["baseline"]))
        except (OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
            self._warn(f"ignoring the unreadable baseline {self.path}: {error}")
            return None

    def save(self, saved: Saved) -> None:
        """Returns at once. If the card is still busy with the last one, this one is skipped."""
        if self._writing is None or self._writing.done():
            self._writing = self._writer.submit(self._write, saved)

    def close(self) -> None:
        self._writer.shutdown()

    def _write(self, saved: Saved) -> None:
        try:
            text = json.dumps({"version": VERSION, **vars(saved)}, allow_nan=False)
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(self.path) as stream:
                stream.write(text)
        except (InputError, OSError, TypeError, ValueError) as error:
            if not self.problem:
                self._warn(f"the baseline is not being saved, so a restart in flight would lose it: {error}")
            self.problem = str(error)
        else:
            self.problem = ""
