"""A MAVLink telemetry log, decoded exactly as the live bridge decodes the link."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ice_detection.autopilot import mixing
from ice_detection.autopilot.telemetry import MESSAGE_TYPES, Telemetry
from ice_detection.logs.formats import TLOG_START, tlog_record_length
from ice_detection.logs.reading import Reading
from ice_detection.logs.records import Damage, Framing, records
from ice_detection.signals import Sample
from ice_detection.textfile import open_input

_STAMP_SIZE = 8  # the ground station's clock, which the autopilot's own stamps make unnecessary
_FRAMING = Framing(lambda data, at, _: tlog_record_length(data, at), start=TLOG_START, resume=TLOG_START)


def read(path: Path, reading: Reading) -> Iterator[Sample]:
    servos = None if reading.servos is None else mixing.from_layout(reading.servos)
    # A ground station may fetch the parameters at any time, and the controls need them from the start.
    survey = Telemetry(reading.system)
    senders = set()
    with reading.stage(0.0, 0.1):
        for message in _messages(path, ("HEARTBEAT", "PARAM_VALUE"), Damage(), reading):
            survey.decode(message)
            senders.add(message.get_srcSystem())
    if survey.vehicle is None:
        wanted = "a fixed-wing autopilot" if reading.system is None else f"an autopilot with id {reading.system}"
        heard = ", ".join(map(str, sorted(senders))) or "none"
        reading.clues.append(f"it holds no heartbeat of {wanted} (systems heard: {heard})")
        return

    telemetry = Telemetry(survey.vehicle.system, servos, survey.parameters)
    telemetry.vehicle = survey.vehicle  # so that what precedes its first heartbeat is read too
    damage = Damage()
    with reading.stage(0.1, 1.0):
        for message in _messages(path, MESSAGE_TYPES, damage, reading):
            yield from telemetry.decode(message)
    damage.report(reading)
    reading.warn(*(f"{warning}; choose with --system" for warning in survey.warnings))
    reading.warn(*(warning.replace("give the servo layout", "give --servos") for warning in telemetry.warnings))


def _messages(path: Path, names: Collection[str], damage: Damage, reading: Reading) -> Iterator[Any]:
    """Only the named types are decoded, which saves most of the time."""
    wanted = {key for key, kind in mavlink.mavlink_map.items() if kind.msgname in names}
    decoder = mavlink.MAVLink(None)
    with open_input(path) as stream:
        for record in records(stream, _FRAMING, damage, reading):
            is_version_1 = record[_STAMP_SIZE] == mavlink.PROTOCOL_MARKER_V1
            if (record[13] if is_version_1 else int.from_bytes(record[15:18], "little")) in wanted:
                try:
                    yield decoder.decode(bytearray(record[_STAMP_SIZE:]))
                except (mavlink.MAVError, UnicodeDecodeError):
                    damage.places += 1
