"""The node's peer: a bare rclpy relay from Imu to Odometry, on the default executor."""

from contextlib import suppress

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu

rclpy.init()
node = rclpy.create_node("relay", namespace="relay")
publisher = node.create_publisher(Odometry, "odometry/filtered", 10)


def relay(imu):
    odometry = Odometry()
    odometry.header = imu.header
    publisher.publish(odometry)


node.create_subscription(Imu, "imu/data", relay, qos_profile_sensor_data)
with suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(node)
