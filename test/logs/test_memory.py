import sys

import pytest

from ice_detection.logs import open_log
from ice_detection.logs.flight_csv import write_flight_csv
from support.log_files import DataFlash, level_flight


def write_dataflash(path, samples):
    log = DataFlash()
    log.add("BARO", "Qff", TimeUS=0, Alt=0.0, Press=1e5)
    head, record = log.data[:-19], log.data[-19:]
    stamps = (step.to_bytes(8, "little") for step in range(0, 20_000 * len(samples), 20_000))
    path.write_bytes(head + b"".join(record[:3] + stamp + record[11:] for stamp in stamps))


@pytest.mark.parametrize("write", [write_flight_csv, write_dataflash])
def test_objects_do_not_pile_up_as_a_log_is_read(tmp_path, write):
    """benchmarks/logs.py measures the whole process."""
    write(tmp_path / "log", level_flight(400))
    live = [sys.getallocatedblocks() for _ in open_log(tmp_path / "log").batches()]
    assert len(live) > 15 and max(live[8:]) - max(live[:8]) < 3000  # a batch alone is over 6000
