"""The sqlite3 container of ROS 2."""

import contextlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ice_detection.logs.bags.storage import Channel, Message
from ice_detection.logs.reading import Reading
from ice_detection.logs.records import Damage
from ice_detection.textfile import open_input

_LAST_ROW = 1 << 40


class SqliteFile:
    def __init__(self, path: Path) -> None:
        self._path = path

    def channels(self, reading: Reading) -> list[Channel]:
        with self._connection() as database:
            return list(_channels(database).values())

    def messages(self, reading: Reading, damage: Damage) -> Iterator[Message]:
        with open_input(self._path) as stream:
            header = stream.read(32)
        page_size, pages = int.from_bytes(header[16:18], "big"), int.from_bytes(header[28:32], "big")
        size = self._path.stat().st_size
        damage.is_cut = size < page_size * pages
        with self._connection() as database:
            channels = _channels(database)
            last_row = next((row[0] for row in _rows(database, "SELECT max(id) FROM messages")), None)
            query = "SELECT id, topic_id, timestamp, data FROM messages WHERE id >= ? ORDER BY id"
            first, leap = 0, 1
            # A damaged page ends a query. Another then starts further on, by leaps that double until one lands.
            while first <= (last_row or _LAST_ROW):
                try:
                    for row, topic, received_ns, data in database.execute(query, (first,)):
                        if leap > 1:
                            damage.places += 1
                        first, leap = max(first, row) + 1, 1
                        if last_row and not row & 1023:
                            reading.advance(row / last_row)
                        if topic in channels and isinstance(data, bytes) and isinstance(received_ns, int):
                            yield Message(channels[topic], received_ns, data)
                        else:
                            damage.places += 1
                    break
                except sqlite3.DatabaseError:
                    first, leap = first + leap, 2 * leap
            damage.is_cut |= leap > 1

    @contextlib.contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        with contextlib.ExitStack() as stack:
            address = f"{self._path.resolve().as_uri()}?immutable=1"
            journals = [end for end in ("-wal", "-journal") if os.path.exists(f"{self._path}{end}")]
            if journals:
                # The newest messages are in the journal, and applying it writes to the database: use a copy.
                copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "bag.db3"
                for end in ("", *journals):
                    shutil.copyfile(f"{self._path}{end}", f"{copy}{end}")
                address = copy.as_uri()
            database = stack.enter_context(contextlib.closing(sqlite3.connect(address, uri=True)))
            database.text_factory = lambda text: text.decode(errors="replace")
            # Despite its name, this is what lets SQLite read a file that is shorter than its header says.
            _rows(database, "PRAGMA writable_schema = ON")
            yield database


def _channels(database: sqlite3.Connection) -> dict[int, Channel]:
    # Before ROS 2 Iron a bag holds no definitions.
    definitions = dict(_rows(database, "SELECT topic_type, encoded_message_definition FROM message_definitions"))
    return {
        key: Channel(str(topic), str(kind), str(encoding), str(definitions.get(kind, "")))
        for key, topic, kind, encoding in _rows(database, "SELECT id, name, type, serialization_format FROM topics")
    }


def _rows(database: sqlite3.Connection, query: str) -> list[Any]:
    try:
        return database.execute(query).fetchall()
    except (sqlite3.DatabaseError, UnicodeDecodeError):
        return []
