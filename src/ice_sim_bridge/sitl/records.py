"""What a flight leaves behind: the autopilot's log and console, the companion link's telemetry, and the truth."""

import csv
import shutil
import struct
import time
from pathlib import Path

from ice_detection.errors import InputError
from ice_detection.textfile import atomic_write
from ice_sim_bridge.sitl.packets import split
from ice_sim_bridge.truth import Truth


def make_output_folder(folder: Path) -> None:
    """Refuses one that holds anything, so that the files of two flights never mix."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder} is not empty; give a new or empty folder")
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; give a folder that can be written") from error


class Records:
    """Files grow in the autopilot's working folder, and are copied out whole at the end."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._start_s = time.time()
        self._telemetry = (folder / "telemetry.tlog").open("wb")
        self._truth = (folder / "truth.csv").open("w", encoding="utf-8", newline="")
        self._rows = csv.writer(self._truth, lineterminator="\n")
        self._rows.writerow(Truth._fields)

    def telemetry(self, time_s: float, datagram: bytes) -> None:
        stamp = struct.pack(">Q", round(1e6 * (self._start_s + time_s)))
        for packet in split(datagram)[0]:
            self._telemetry.write(stamp + packet)

    def truth(self, truth: Truth) -> None:
        self._rows.writerow(round(value, 5) if isinstance(value, float) else value for value in truth)

    def save(self, output: Path, log_pattern: str) -> None:
        """Call after the autopilot has ended."""
        self._telemetry.close()
        self._truth.close()
        sources = {name: self._folder / name for name in ("console.txt", "telemetry.tlog", "truth.csv")}
        for number, log in enumerate(sorted(self._folder.glob(log_pattern)), 1):
            sources[f"flight{number if number > 1 else ''}{log.suffix}"] = log
        for name, source in sources.items():
            if source.is_file() and source.stat().st_size:
                with source.open("rb") as content, atomic_write(output / name, binary=True) as copy:
                    shutil.copyfileobj(content, copy)
