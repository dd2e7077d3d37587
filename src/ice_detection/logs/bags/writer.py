"""Samples to an MCAP file on the monitor's input topics, which `ros2 bag play` and any viewer open."""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from ice_detection.signals import Sample
from ice_detection.textfile import PathLike, atomic_write
from ice_detection.topics.encoder import Encoder


def write_mcap(path: PathLike, samples: Iterable[Sample], inputs: Iterable[PathLike] = ()) -> None:
    store = get_typestore(Stores.ROS2_JAZZY)
    with atomic_write(path, inputs, binary=True) as stream, tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "flight"  # rosbags writes only folders; the one file in it stands alone
        writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        with writer:
            connections = {}
            for time_s, topic, message in Encoder(store.types.__getitem__).encode(samples):
                if topic not in connections:
                    connections[topic] = writer.add_connection("/" + topic.name, topic.type, typestore=store)
                writer.write(connections[topic], max(round(time_s * 1e9), 0), store.serialize_cdr(message, topic.type))
        with next(folder.glob("*.mcap")).open("rb") as written:
            shutil.copyfileobj(written, stream)
