"""The flight CSV: a streaming reader and writer. An empty cell is no new sample."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from ice_detection.errors import InputError
from ice_detection.logs.csv_layout import SPARSE, TIME, Layout, find_layout
from ice_detection.logs.reading import Reading
from ice_detection.signals import COLUMNS, Sample, Signal
from ice_detection.textfile import UNDECODABLE, PathLike, atomic_write, decoded, open_input

MAX_LINE = 65_536  # characters

_HEAD_LINES = 300  # lines that show how the file is laid out
_HOLD_S = 1.0  # how long one axis of a vector stands in for its own empty cells
_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "null", "none", "nan"}
_BINARY = re.compile(f"[\x00-\x08\x0e-\x1f{UNDECODABLE}]")
_SPLICED = re.compile(r"[-+.\de]+")


def read(path: Path, reading: Reading) -> Iterator[Sample]:
    with open_input(path) as stream, decoded(stream) as text:
        size = max(os.fstat(stream.fileno()).st_size, 1)
        lines = _lines(path, text)
        head = list(islice(lines, _HEAD_LINES))
        layout = find_layout(path, head, reading)
        careful = _CarefulRows(path, layout)
        delimiter, width, time_at, number = layout.delimiter, len(layout.names), layout.time_at, layout.number
        singles = [(signal, at[0]) for signal, at in layout.groups.items() if len(at) == 1]
        vectors = [(signal, *at) for signal, at in layout.groups.items() if len(at) == 3]
        sparse = [(signal, at) for signal, at in layout.groups.items() if signal in SPARSE]
        newest, new, nan = careful.newest, tuple.__new__, math.nan  # tuple.__new__ halves the cost of a Sample
        line_number = layout.header_line
        for line_number, line in enumerate(chain(head[layout.header_line :], lines), layout.header_line + 1):
            if not line_number & 1023:
                reading.advance(stream.tell() / size)
            # The plain row is the hot path of a replay. Anything unusual raises, and is read again with care.
            try:
                cells = line[:-1].split(delimiter)
                if len(cells) != width or line[-1] != "\n":
                    raise ValueError
                time_s = total = number(cells[time_at])
                row = []
                for signal, i, j, k in vectors:
                    if cells[i] or cells[j] or cells[k]:
                        x, y, z = vector = number(cells[i]), number(cells[j]), number(cells[k])
                        total += x + y + z
                        newest[signal] = sample = new(Sample, (time_s, signal, vector))
                        row.append(sample)
                for signal, i in singles:
                    if cells[i]:
                        x = number(cells[i])
                        total += x
                        row.append(new(Sample, (time_s, signal, (x,))))
                cells.append("")  # what an absent column's index, -1, finds
                for signal, at in sparse:
                    values = [number(cells[i]) if cells[i] else nan for i in at]
                    for x in values:
                        if x == x:
                            row.append(new(Sample, (time_s, signal, tuple(values))))
                            break
                if total - total:  # NaN or infinite
                    raise ValueError
            except ValueError:
                row = careful.samples(line_number, line)
            yield from row
        careful.finish(line_number, reading)


def _lines(path: Path, text: TextIO) -> Iterator[str]:
    read_line = partial(text.readline, MAX_LINE + 1)
    for line_number, line in enumerate(iter(read_line, ""), 1):
        if len(line) <= MAX_LINE:
            yield line
        elif "\0" in line:  # blocks that a power loss left unwritten
            while line and not line.endswith("\n"):
                line = read_line()
            yield "\0\n"
        else:
            raise InputError(
                f"{path}, line {line_number}: over the limit of {MAX_LINE} characters; is it a flight CSV?"
            )


class _CarefulRows:
    """Rows that are quoted, padded, partly filled, damaged or wrong."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self._path = path
        self._layout = layout
        self.newest: dict[Signal, Sample] = {}  # of each vector, as last given whole
        self._axes: dict[tuple[Signal, int], tuple[float, float]] = {}  # time and value of an axis given alone
        self._damaged = 0
        self._first_damage = ""
        self._cut_at = 0

    def samples(self, line_number: int, line: str) -> list[Sample]:
        layout = self._layout
        cells = layout.split(line)
        width = len(layout.names)
        if not any(cells) or (cells[0].startswith("#") and len(cells) != width):
            return []
        if not line.endswith("\n") and len(cells) < width and not layout.ragged:
            self._cut_at = line_number
            return []
        if any(_BINARY.search(cells[i]) for i in layout.used if i < len(cells)):
            return self._skip(line_number, "holds binary data")
        if not any(cell[:1].isdigit() or cell[1:2].isdigit() for cell in cells):
            return []  # units under the header, the header again, a remark
        if any(cells[width:]) or (len(cells) < width and not layout.ragged):
            return self._skip(line_number, f"has {len(cells)} cells, and the header has {width}")
        cells += [""] * (width - len(cells))
        values = {-1: math.nan}
        for i in layout.used:
            cell = cells[i].replace("−", "-")
            try:
                values[i] = math.nan if cell.lower() in _NO_VALUE else layout.number(cell)
            except ValueError:
                if _SPLICED.fullmatch(cell) and layout.number is float:
                    return self._skip(line_number, f"has {cell[:40]!r} in {layout.names[i]}")
                raise self._not_a_number(line_number, i, cell) from None
        time_s = values[layout.time_at]
        if not math.isfinite(time_s):
            return self._skip(line_number, f"has no {TIME}")
        row = []
        for signal, at in layout.groups.items():
            given = tuple(values[i] for i in at)
            if all(map(math.isnan, given)):
                continue
            if len(at) == 3 and any(map(math.isnan, given)):
                given = tuple(self._held(time_s, signal, axis, value) for axis, value in enumerate(given))
                if any(map(math.isnan, given)):
                    continue
            elif len(at) == 3:
                self.newest[signal] = Sample(time_s, signal, given)
            row.append(Sample(time_s, signal, given))
        return row

    def finish(self, last_line: int, reading: Reading) -> None:
        rows = last_line - self._layout.header_line
        if self._damaged > rows / 2:
            raise InputError(
                f"{self._path}, {self._first_damage}, and {self._damaged} of {rows} rows are unusable; give each row "
                "one plain number or an empty cell for each column (decimal commas need ';' between the cells)"
            )
        if self._damaged:
            reading.warn(f"skipped {self._damaged} damaged row(s); the first, {self._first_damage}")
        if self._cut_at:
            reading.warn(f"line {self._cut_at} is cut short, as by a power loss; all before it was read")

    def _held(self, time_s: float, signal: Signal, axis: int, value: float) -> float:
        if not math.isnan(value):
            self._axes[signal, axis] = (time_s, value)
            return value
        known = [self._axes.get((signal, axis), (-math.inf, math.nan))]
        if signal in self.newest:
            known.append((self.newest[signal].time_s, self.newest[signal].values[axis]))
        then_s, held = max(known)
        return held if abs(time_s - then_s) <= _HOLD_S else math.nan

    def _skip(self, line_number: int, problem: str) -> list[Sample]:
        self._damaged += 1
        self._first_damage = self._first_damage or f"line {line_number}: {problem}"
        return []

    def _not_a_number(self, line_number: int, column: int, cell: str) -> InputError:
        name = self._layout.names[column]
        if re.fullmatch(r"[-+]?[\d.,' \xa0\u202f]+", cell):
            remedy = "use one decimal mark throughout the file, and no thousands separators"
        else:
            remedy = "give seconds as a plain number" if name == TIME else "give a plain number, or leave it empty"
        return InputError(f"{self._path}, line {line_number}: {name} is {cell[:40]!r}; {remedy}")


def write_flight_csv(path: PathLike, samples: Iterable[Sample], inputs: Iterable[PathLike] = ()) -> None:
    """Samples that share a stamp share a row. Numbers keep every digit, so that reading gives them back exactly."""
    names = [TIME, *chain.from_iterable(COLUMNS.values())]
    starts = {signal: names.index(columns[0]) for signal, columns in COLUMNS.items()}
    with atomic_write(path, inputs) as stream:
        cells, row_time_s = names, math.nan
        in_row: set[Signal] = set()
        for time_s, signal, values in samples:
            if time_s != row_time_s or signal in in_row:
                stream.write(",".join(cells) + "\n")
                cells, row_time_s = [repr(float(time_s))] + [""] * (len(names) - 1), time_s
                in_row.clear()
            in_row.add(signal)
            for index, value in enumerate(values, starts[signal]):
                cells[index] = repr(float(value)) if value == value else ""
        stream.write(",".join(cells) + "\n")
