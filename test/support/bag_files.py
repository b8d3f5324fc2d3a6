"""Bags as other programs record them, written by rosbags alone."""

import sqlite3
from contextlib import closing

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from anukf_ros.config import Settings
from anukf_ros.samples import ImuBlock
from support.ros_messages import good_ping, make, store

EPOCH = 1_700_000_000


def imu_message(t, accel=(0.0, 0.0, 9.8), gyro=(0.0, 0.0, 0.0), frame="imu"):
    fields = {"linear_acceleration": accel, "angular_velocity": gyro, "header.frame_id": frame}
    return make("sensor_msgs/Imu", fields, t)


def dive(rows=100, kind="twist_with_covariance", dvl_topic="/dvl/data"):
    """(topic, receive time in s, message): IMU at 128 Hz, with its row as ax, and DVL at 8 Hz."""
    messages = []
    for row in range(rows):
        t = EPOCH + row / 128
        messages.append(("/imu/data", t, imu_message(t, (float(row), 0.0, 9.8))))
        if row % 16 == 15:
            messages.append((dvl_topic, t + 1 / 256, good_ping(kind, t)))
    return messages


def record(path, messages, storage="mcap", compression="none", kind=None):
    """Write a ROS 2 bag."""
    plugin = rosbag2.StoragePlugin[storage.upper()]
    writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
    mode = rosbag2.CompressionMode[compression.upper()]
    writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    _write(writer, messages, store(kind), store(kind).serialize_cdr)
    return path


def record_ros1(path, messages, compression="none"):
    types = get_typestore(Stores.ROS1_NOETIC)
    tf = get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
    types.register(tf)
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = 1 << 16
    if compression != "none":
        writer.set_compression(writer.CompressionFormat[compression.upper()])

    def serialise(message, name):
        return store().cdr_to_ros1(store().serialize_cdr(message, name), name)

    _write(writer, messages, types, serialise)
    return path


def as_humble(bag):
    """Take out of an SQLite bag what Humble does not write."""
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database:
        database.executescript(
            "DROP TABLE message_definitions; UPDATE schema SET schema_version = 3;"
            "ALTER TABLE topics DROP COLUMN type_description_hash;"
        )
    return bag


def read_all(log, settings=None):
    """The log's IMU as one block, and each measurement with the number of IMU rows before it."""
    blocks, measurements = [], []
    for sample in log.samples(settings or Settings()):
        if isinstance(sample, ImuBlock):
            blocks.append(sample)
        else:
            measurements.append((sum(map(len, blocks)), sample))
    names = ["t", "accel", "gyro"] + ["rpy"] * (blocks[0].rpy is not None)
    columns = [np.concatenate([getattr(block, name) for block in blocks]) for name in names]
    return ImuBlock(*columns), measurements


def _write(writer, messages, types, serialise):
    connections = {}
    with writer:
        for topic, t, message in messages:
            name = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, name, typestore=types)
            time = int(t) * 10**9 + round(t % 1 * 1e9)
            writer.write(connections[topic], time, serialise(message, name))
