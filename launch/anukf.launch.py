"""Start the filter. Every argument is optional."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchDescription

# Each of these overrides one setting. Left empty, the parameter file or the default holds.
OVERRIDES = {
    "imu_topic": ("imu.topic", "IMU topic (imu/data)."),
    "dvl_topic": ("dvl.topic", "DVL topic (dvl/data)."),
    "depth_topic": ("depth.topic", "Depth or pressure topic (depth/data)."),
    "gnss_topic": ("gnss.topic", "NavSatFix topic (gps/fix)."),
    "usbl_topic": ("usbl.topic", "USBL pose topic (usbl/pose)."),
    "use_sim_time": ("use_sim_time", "true to follow /clock (false)."),
}


def start_node(context):
    given = context.launch_configurations
    # As arguments, because launch_ros passes over a parameter file that does not exist.
    settings = ["--params-file", given["params_file"]] if given["params_file"] else []
    for argument, (setting, _) in OVERRIDES.items():
        if given[argument]:
            settings += ["-p", f"{setting}:={given[argument]}"]
    node = Node(
        package="anukf_ros",
        executable="anukf_node",
        name="anukf",
        namespace=given["namespace"] or None,
        ros_arguments=settings,
        remappings=[("odometry/filtered", given["odometry_topic"])],
        output="screen",
    )
    return [node]


def generate_launch_description():
    arguments = [
        ("params_file", "", "Settings file, such as one of config/."),
        ("namespace", "", "Namespace of the node and its topics."),
        ("odometry_topic", "odometry/filtered", "Topic of the output."),
        *((argument, "", text) for argument, (_, text) in OVERRIDES.items()),
    ]
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=text)
                for name, default, text in arguments
            ),
            OpaqueFunction(function=start_node),
        ]
    )
