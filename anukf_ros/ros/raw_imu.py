"""Read sensor_msgs/Imu from its CDR bytes, into the fields that the adapters ask of a message.

For rclpy to build the message would cost about as much as the filter's whole step.
"""

import struct
from types import SimpleNamespace as Fields

_PREFIX = 4  # bytes that give the encoding. Alignment counts from their end.
_HEADER = {True: struct.Struct("<iII"), False: struct.Struct(">iII")}
_VALUES = {True: struct.Struct("<37d"), False: struct.Struct(">37d")}
_ORIENTATION, _ORIENTATION_COVARIANCE = slice(0, 4), slice(4, 13)
_GYRO, _GYRO_COVARIANCE = slice(13, 16), slice(16, 25)
_ACCEL, _ACCEL_COVARIANCE = slice(25, 28), slice(28, 37)


def read_imu(data: bytes) -> Fields:
    """Raises struct.error if `data` is cut short."""
    little_endian = bool(data[1] & 1)
    sec, nanosec, length = _HEADER[little_endian].unpack_from(data, _PREFIX)
    start = _PREFIX + _HEADER[little_endian].size
    frame = data[start : start + length].rstrip(b"\0").decode(errors="replace")
    values = _VALUES[little_endian].unpack_from(
        data, start + length + (_PREFIX - start - length) % 8
    )
    x, y, z, w = values[_ORIENTATION]
    return Fields(
        header=Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=frame),
        orientation=Fields(x=x, y=y, z=z, w=w),
        orientation_covariance=values[_ORIENTATION_COVARIANCE],
        angular_velocity=_vector(*values[_GYRO]),
        angular_velocity_covariance=values[_GYRO_COVARIANCE],
        linear_acceleration=_vector(*values[_ACCEL]),
        linear_acceleration_covariance=values[_ACCEL_COVARIANCE],
    )


def _vector(x: float, y: float, z: float) -> Fields:
    return Fields(x=x, y=y, z=z)
