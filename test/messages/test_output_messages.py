import importlib
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.ros_messages import make, sent

from anukf_ros.config import with_values
from anukf_ros.messages import outputs
from anukf_ros.messages.fields import xyz, xyzw
from anukf_ros.samples import SOLUTION


@pytest.fixture(params=["rosbags", "rclpy"])
def filled(request):
    """Fill a message of either library, and send it through that library's CDR."""

    def fill(name, filler, *arguments):
        if request.param == "rosbags":
            message = make(name)
            filler(message, *arguments)
            return sent(message)
        cdr = pytest.importorskip("rclpy.serialization", reason="needs ROS 2")
        package, kind = name.split("/")
        message = getattr(importlib.import_module(f"{package}.msg"), kind)()
        filler(message, *arguments)
        return cdr.deserialize_message(cdr.serialize_message(message), type(message))

    return fill


@pytest.fixture
def row():
    row = np.zeros(1, SOLUTION)[0]
    root = np.random.default_rng(0).normal(size=(6, 6))
    row["position"], row["body_velocity"], row["angular_rate"] = (1, 2, 3), (4, 5, 6), (7, 8, 9)
    row["quaternion"] = Rotation.from_euler("xyz", (0.1, 0.2, 0.3)).as_quat()
    row["pose_covariance"], row["twist_covariance"] = root @ root.T, root.T @ root
    row["map_position"], row["map_yaw"], row["map_yaw_variance"] = (10, 20, 3), math.pi / 2, 1e-4
    row["map_covariance"] = ((0.04, 0.01), (0.01, 0.09))
    row["lat_deg"], row["lon_deg"], row["depth"] = 42, 3, 5
    return row


def test_odometry(filled, row):
    message = filled("nav_msgs/Odometry", outputs.fill_odometry, row)
    assert xyz(message.pose.pose.position) == (1, 2, 3)
    assert xyzw(message.pose.pose.orientation) == tuple(row["quaternion"])
    assert xyz(message.twist.twist.linear) + xyz(message.twist.twist.angular) == (4, 5, 6, 7, 8, 9)
    assert (message.pose.covariance.reshape(6, 6) == row["pose_covariance"]).all()
    assert (message.twist.covariance.reshape(6, 6) == row["twist_covariance"]).all()


def test_the_two_transforms_compose_to_the_global_pose(filled, row):
    pose = filled("nav_msgs/Odometry", outputs.fill_global_odometry, row).pose
    outer, inner = (
        filled("geometry_msgs/TransformStamped", filler, row).transform
        for filler in (outputs.fill_map_transform, outputs.fill_odom_transform)
    )
    turn = Rotation.from_quat(xyzw(outer.rotation))
    position = turn.apply(xyz(inner.translation)) + xyz(outer.translation)
    assert position == pytest.approx(xyz(pose.pose.position)) == (10, 20, 3)
    rpy = (turn * Rotation.from_quat(xyzw(inner.rotation))).as_euler("xyz")
    assert rpy == pytest.approx((0.1, 0.2, 0.3 + math.pi / 2))
    assert Rotation.from_quat(xyzw(pose.pose.orientation)).as_euler("xyz") == pytest.approx(rpy)
    covariance = pose.covariance.reshape(6, 6)
    assert np.linalg.eigvalsh(covariance).min() > 0
    local = np.diag(row["pose_covariance"])
    assert np.diag(covariance) == pytest.approx((0.04, 0.09, local[2], local[4], local[3], 1e-4))


@pytest.mark.parametrize(("convention", "east"), [("enu", 0.04), ("ned", 0.09)])
def test_nav_sat_fix_covariance_is_east_first(filled, row, convention, east):
    settings = with_values({"convention": convention})
    message = filled("sensor_msgs/NavSatFix", outputs.fill_nav_sat_fix, row, settings)
    assert (message.latitude, message.longitude, message.altitude) == (42, 3, -5)
    assert (message.status.status, message.position_covariance[0]) == (0, east)
