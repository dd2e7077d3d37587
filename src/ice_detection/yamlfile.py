"""YAML text to plain data that remembers its lines, within limits on size, nesting and aliases."""

from typing import Any, NamedTuple

import yaml

from ice_detection.errors import InputError
from ice_detection.textfile import PathLike, read_text

MAX_BYTES = 512 * 1024
MAX_DEPTH = 16
MAX_VALUES = 50_000  # after aliases are expanded

Place = tuple[str | int, ...]

# The C parser is ten times as fast. Only its flat stream of events is used, so no nesting can overflow it.
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")


class Document(NamedTuple):
    """Dicts, lists, None and strings. What a string means is for its field's type to say: `1e-3`, `no`, `007`."""

    data: Any
    lines: dict[Place, int]


def read_yaml(path: PathLike) -> Document:
    # Editors and web pages leave no-break spaces, and DOS tools an end-of-file mark.
    text = read_text(path, MAX_BYTES).replace("\xa0", " ").rstrip("\x1a")
    try:
        return _Builder(str(path), text).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        has_tab = "\t" in "".join(text.split("\n")[line : line + 1])
        remedy = "indent with spaces, not tabs" if has_tab else "check the indentation, colons and brackets there"
        raise InputError(f"{path}, line {line + 1}: not valid YAML ({error.problem}); {remedy}") from None
    except yaml.YAMLError:
        raise InputError(f"{path}: holds binary data; give a YAML text file") from None


class _Builder:
    def __init__(self, source: str, text: str) -> None:
        self._source = source
        self._events = yaml.parse(text, Loader=_Loader)
        self._lines: dict[Place, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}  # the value, and how many values it expands to
        self._count = 0

    def document(self) -> Document:
        data = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), ())
                if data is not None and value is not None:
                    raise self._error(event, "a second document begins; keep one in a file")
                data = value if data is None else data
        return Document(data, self._lines)

    def _value(self, event: Any, place: Place) -> Any:
        if len(place) > MAX_DEPTH:
            raise self._error(event, f"nested more than {MAX_DEPTH} deep; check the brackets and indentation")
        self._lines.setdefault(place, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} names no finished anchor; define it further up")
            value, size = self._anchors[event.anchor or ""]
            self._add(event, size)
            return value
        before = self._count
        self._add(event, 1)
        if isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(place)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                value.append(self._value(item, (*place, len(value))))
        else:
            value = None if not event.style and event.value in _NULLS else event.value
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - before)
        return value

    def _mapping(self, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a plain name; check the colons and brackets")
            inner = (*place, event.value)
            if event.value in mapping:
                raise self._error(event, f"{event.value} is already given on line {self._lines[inner]}; keep one")
            self._lines[inner] = _line(event)
            mapping[event.value] = self._value(next(self._events), inner)
        return mapping

    def _add(self, event: Any, values: int) -> None:
        self._count += values
        if self._count > MAX_VALUES:
            raise self._error(event, f"more than {MAX_VALUES} values, counting aliases; shorten the file")

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._source}, line {_line(event)}: {message}")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
