"""A PX4 ULog to samples. Sources are chosen by the fields present, as names change between releases."""

import contextlib
import heapq
import io
import os
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path

import numpy as np
from pyulog import ULog

from ice_detection.errors import InputError
from ice_detection.logs import ulog_signals
from ice_detection.logs.reading import Reading
from ice_detection.logs.records import Damage
from ice_detection.logs.ulog_signals import Series
from ice_detection.signals import Sample

_ROWS = 512  # turned into Python numbers at a time
_MESSAGE_HEADER_SIZE = 3


def read(path: Path, reading: Reading) -> Iterator[Sample]:
    with reading.stage(0.0, 0.4):
        log = _load(path, reading)
    with np.errstate(all="ignore"):  # damaged numbers are for the monitor to refuse
        found = [series for series in ulog_signals.extract(log) if len(series.time_us)]
    del log
    total = sum(len(series.time_us) for series in found)
    with reading.stage(0.4, 1.0):
        for count, sample in enumerate(heapq.merge(*map(_samples, found), key=itemgetter(0))):
            if not count & 4095:
                reading.advance(count / total)
            yield sample


def _samples(series: Series) -> Iterator[Sample]:
    order = np.argsort(series.time_us, kind="stable")
    for start in range(0, len(order), _ROWS):
        rows = order[start : start + _ROWS]
        values = zip(*(column[rows].tolist() for column in series.columns), strict=True)
        for time_us, row in zip(series.time_us[rows].tolist(), values, strict=True):
            yield Sample(time_us / 1e6, series.signal, row)


def _load(path: Path, reading: Reading) -> ULog:
    # pyulog prints its complaints, and standard output may be carrying JSON.
    with _WatchedFile(path, reading) as stream, contextlib.redirect_stdout(io.StringIO()):
        try:
            log = ULog(stream, list(ulog_signals.TOPICS))
        except Exception as error:  # it has no one exception for a damaged header
            raise InputError(f"{path}: the ULog's header is unreadable ({error}); copy the file again") from None
    if log.file_corruption:
        reading.warn("the log is damaged in places; the rest was read")
    Damage(is_cut=not stream.ended_between_messages).report(reading)
    if (lost_ms := sum(dropout.duration for dropout in log.dropouts)) >= 1000:
        reading.warn(f"the autopilot's logger dropped {lost_ms / 1000:.1f} s of data; a faster SD card would help")
    return log


class _WatchedFile(io.BufferedReader):
    """pyulog tells neither how far it has come nor that the last message was cut."""

    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(io.FileIO(path))
        self.ended_between_messages = False
        self._reading = reading
        self._size = os.fstat(self.fileno()).st_size
        self._reads = 0

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self.ended_between_messages = size == _MESSAGE_HEADER_SIZE and not data
        self._reads += 1
        if not self._reads & 0x3FFF:
            self._reading.advance(self.tell() / self._size)
        return data
