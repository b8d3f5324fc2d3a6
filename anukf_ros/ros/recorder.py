"""Listen to the node, and turn what it publishes back into rows of SOLUTION."""

from collections.abc import Callable

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from rclpy.node import Node
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu

from anukf_ros.messages.fields import seconds, xyz, xyzw
from anukf_ros.messages.topics import OUTPUT_TOPICS
from anukf_ros.ros.monitor import STATUS_TOPIC
from anukf_ros.ros.node import NODE_NAME
from anukf_ros.ros.outputs import NOISE_TOPIC
from anukf_ros.samples import SOLUTION, Solutions, Status

_BLOCK = 1000
_LINEAR = slice(0, 3)
_BY_LABEL = {status.label: status for status in Status}


class Recorder:
    """Passes blocks of rows to `keep`. Fields that the odometry does not carry are NaN."""

    def __init__(self, node: Node, keep: Callable[[Solutions], None]) -> None:
        self.count = 0
        self._keep = keep
        self._rows, self._filled = _blank(), 0
        self._status, self._noise = Status.ALIGNING, np.full((2, 3), np.nan)
        for kind, topic, callback in (
            (Odometry, OUTPUT_TOPICS["odometry"], self._on_odometry),
            (Imu, NOISE_TOPIC, self._on_noise),
            (DiagnosticStatus, STATUS_TOPIC, self._on_status),
        ):
            node.create_subscription(kind, topic.replace("~", NODE_NAME), callback, _BLOCK)

    def flush(self) -> None:
        """Pass on the rows held so far."""
        rows = self._rows[: self._filled]
        self._rows, self._filled = _blank(), 0
        if len(rows):
            mat_wb = Rotation.from_quat(rows["quaternion"]).as_matrix()
            body_covariance = rows["twist_covariance"][:, _LINEAR, _LINEAR]
            rows["velocity"] = np.einsum("nij,nj->ni", mat_wb, rows["body_velocity"])
            rows["velocity_covariance"] = mat_wb @ body_covariance @ mat_wb.transpose(0, 2, 1)
            self._keep(rows)

    def _on_odometry(self, message: Odometry) -> None:
        row, pose, twist = self._rows[self._filled], message.pose, message.twist
        row["t"], row["status"] = seconds(message.header.stamp), self._status
        row["position"], row["quaternion"] = xyz(pose.pose.position), xyzw(pose.pose.orientation)
        row["body_velocity"], row["angular_rate"] = (
            xyz(twist.twist.linear),
            xyz(twist.twist.angular),
        )
        row["pose_covariance"] = pose.covariance.reshape(6, 6)
        row["twist_covariance"] = twist.covariance.reshape(6, 6)
        row["accel_noise_sd"], row["gyro_noise_sd"] = self._noise
        self.count += 1
        self._filled += 1
        if self._filled == _BLOCK:
            self.flush()

    def _on_noise(self, message: Imu) -> None:
        self._noise = np.array([xyz(message.linear_acceleration), xyz(message.angular_velocity)])

    def _on_status(self, message: DiagnosticStatus) -> None:
        self._status = _BY_LABEL.get(message.message, Status.ALIGNING)


def _blank() -> Solutions:
    rows = np.empty(_BLOCK, SOLUTION)
    rows.view(np.float64)[:] = np.nan
    return rows
