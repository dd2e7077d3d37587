from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message

from ice_detection.topics.conventions import split_time
from ice_detection.topics.diagnostic_array import Diagnostic, serialise

TEXT = st.text("abcé_η", max_size=9)  # every length, so every padding
ENTRY = st.builds(Diagnostic, TEXT, st.binary(min_size=1, max_size=1), TEXT, st.dictionaries(TEXT, TEXT, max_size=3))


@settings(deadline=None)
@given(st.floats(-10.0, 2e9), st.lists(ENTRY, max_size=4))
def test_rclpy_reads_what_was_written(time_s, entries):
    expected = DiagnosticArray()
    expected.header.stamp.sec, expected.header.stamp.nanosec = split_time(time_s)
    for name, level, message, values in entries:
        pairs = [KeyValue(key=key, value=value) for key, value in values.items()]
        entry = DiagnosticStatus(level=level, name=name, message=message, hardware_id="ice_detection", values=pairs)
        expected.status.append(entry)
    assert deserialize_message(serialise(time_s, entries), DiagnosticArray) == expected


def test_values_become_text_and_unknown_ones_are_left_out():
    values = {"a": 1 / 3, "b": True, "c": 7, "d": None, "e": float("inf"), "f": "cut\0here", "g": "\udcff"}
    (entry,) = deserialize_message(serialise(0.0, [Diagnostic("", b"\0", "", values)]), DiagnosticArray).status
    texts = {pair.key: pair.value for pair in entry.values}
    assert texts == {"a": "0.333333", "b": "true", "c": "7", "f": "cut", "g": "?"}
