"""Every setting, with its default, meaning and range."""

# ruff: noqa: RUF009 (each call here returns a dataclass field)

from dataclasses import dataclass, field
from typing import Any

from anukf_ros.config.spec import Triple, setting

DVL_TYPES = (
    "geometry_msgs/TwistWithCovarianceStamped",
    "geometry_msgs/TwistStamped",
    "nav_msgs/Odometry",
    "marine_acoustic_msgs/Dvl",
    "dvl_msgs/DVL",
    "stonefish_ros2/DVL",
    "interfaces/BottomTrack",
    "dave_interfaces/DVL",
)
DEPTH_TYPES = (
    "sensor_msgs/FluidPressure",
    "geometry_msgs/PoseWithCovarianceStamped",
    "nav_msgs/Odometry",
)
PASCALS_PER_UNIT = {"Pa": 1.0, "hPa": 1e2, "mbar": 1e2, "kPa": 1e3, "dbar": 1e4, "bar": 1e5}

_ANGLE = (-6.3, 6.3)
_UNSET_MOUNT = "Unset: from /tf_static, or else zero."


def _position(sensor: str) -> Any:
    text = f"Position of the {sensor} in base_link, m. {_UNSET_MOUNT}"
    return setting("triple", None, text, -100, 100)


def _rpy(sensor: str) -> Any:
    text = f"Roll, pitch and yaw of the {sensor} in base_link, rad. {_UNSET_MOUNT}"
    return setting("triple", None, text, *_ANGLE)


def _topic(default: str, what: str) -> Any:
    text = f"Topic of {what}. Empty: `{default}` in the node, found by type in a bag."
    text += "" if what == "the IMU" else " `none` leaves it out."
    return setting("text", "", text)


def _stamp() -> Any:
    text = "Time samples by their header, or by when they were received."
    return setting("text", "header", text, choices=("header", "receive"))


@dataclass(frozen=True)
class ImuSettings:
    topic: str = _topic("imu/data", "the IMU")
    stamp: str = _stamp()
    position: Triple | None = _position("IMU")
    rpy: Triple | None = _rpy("IMU")
    accel_scale: float = setting(
        "float", 1.0, "Factor from the accelerometer's unit to m/s²: 9.80665 for g.", -1e4, 1e4
    )
    gyro_scale: float = setting(
        "float", 1.0, "Factor from the gyro's unit to rad/s: 0.0174533 for deg/s.", -1e4, 1e4
    )
    accel_bias_sd: float = setting("float", 0.1, "Turn-on accelerometer bias σ, m/s².", 0, 10)
    gyro_bias_sd: float = setting("float", 0.003, "Turn-on gyro bias σ, rad/s.", 0, 1)
    max_gap: float = setting(
        "float", 2.0, "Longest IMU gap to bridge, s. After a longer one it realigns.", 0.05, 10
    )
    use_orientation: bool = setting("bool", False, "Take heading from the IMU's orientation.")
    heading_offset: float = setting(
        "float", 0.0, "Added to the yaw of the IMU's orientation, rad.", *_ANGLE, live=True
    )
    heading_sd: float = setting(
        "float", 0.05, "Random error of that heading, rad.", 1e-5, 1, live=True
    )
    heading_bias_sd: float = setting(
        "float", 0.02, "Lasting error of that heading, rad. It only widens the covariance.", 0, 1
    )
    heading_timeout: float = setting(
        "float", 90.0, "How long a disturbed heading is refused, s.", 1, 1e5, live=True
    )


@dataclass(frozen=True)
class DvlSettings:
    topic: str = _topic("dvl/data", "the DVL")
    type: str = setting("text", DVL_TYPES[0], "Message type of the DVL.", choices=DVL_TYPES)
    stamp: str = _stamp()
    position: Triple | None = _position("DVL")
    rpy: Triple | None = _rpy("DVL")
    axes: str = setting(
        "text", "x,y,z", "Order and signs of the reading, before `dvl.rpy`: `x,-y,z` flips y."
    )
    scale: float = setting("float", 1.0, "Factor on the reading.", 1e-4, 100, live=True)
    scale_sd: float = setting(
        "float", 0.0, "Lasting error, as a share of speed. It only widens the covariance.", 0, 1
    )
    sd: float = setting(
        "float", 0.02, "Floor under a ping's own σ, and its stand-in, m/s.", 1e-5, 10, live=True
    )
    delay: float = setting(
        "float", 0.0, "A ping describes the vehicle at its stamp minus this, s.", -10, 10
    )
    max_speed: float = setting(
        "float", 15.0, "A faster ping is a driver's code for no lock, m/s.", 0.1, 30, live=True
    )


@dataclass(frozen=True)
class DepthSettings:
    topic: str = _topic("depth/data", "the depth sensor")
    type: str = setting("text", DEPTH_TYPES[0], "Message type of depth.", choices=DEPTH_TYPES)
    stamp: str = _stamp()
    position: Triple | None = _position("depth sensor")
    sd: float = setting(
        "float", 0.05, "Floor under a reading's own σ, and its stand-in, m.", 1e-4, 100, live=True
    )
    relative: bool = setting(
        "bool", True, "True: odom's z is zero at the start. False: it is zero at the surface."
    )
    pressure_unit: str = setting("text", "Pa", "Unit of pressure.", choices=tuple(PASCALS_PER_UNIT))
    gauge: bool = setting("bool", False, "The pressure is zero at the surface, not absolute.")
    surface_pressure: float = setting(
        "float", 101325.0, "Air pressure at the surface, always in Pa.", 5e4, 1.2e5, live=True
    )
    water_density: float = setting(
        "float", 1025.0, "kg/m³: about 1025 at sea and 998 in fresh water.", 900, 1300, live=True
    )


@dataclass(frozen=True)
class GnssSettings:
    topic: str = _topic("gps/fix", "NavSatFix fixes")
    stamp: str = _stamp()
    position: Triple | None = _position("GNSS antenna")
    sd: float = setting("float", 2.0, "σ of a fix that states none, m.", 1e-3, 1e4, live=True)


@dataclass(frozen=True)
class UsblSettings:
    topic: str = _topic("usbl/pose", "PoseWithCovarianceStamped fixes in the map frame")
    stamp: str = _stamp()
    position: Triple | None = _position("USBL transponder")
    sd: float = setting("float", 2.0, "σ of a fix that states none, m.", 1e-3, 1e4, live=True)


@dataclass(frozen=True)
class MapSettings:
    lat_deg: float | None = setting(
        "float", None, "Latitude of the map's origin. Unset: the first GNSS fix.", -90, 90
    )
    lon_deg: float | None = setting("float", None, "Longitude of the map's origin.", -180, 180)
    history_length: float = setting("float", 30.0, "How late a fix may arrive, s.", 1, 600)


@dataclass(frozen=True)
class InitialSettings:
    rpy: Triple | None = setting(
        "triple", None, "Attitude at the first IMU sample, rad. Unset: it aligns itself.", *_ANGLE
    )
    rpy_sd: Triple = setting("triple", (0.02, 0.02, 0.02), "σ of that attitude, rad.", 0, 10)
    velocity: Triple | None = setting(
        "triple", None, "Velocity in world axes then, m/s. Unset: the DVL gives it.", -30, 30
    )
    velocity_sd: Triple = setting("triple", (0.1, 0.1, 0.1), "σ of that velocity, m/s.", 0, 30)


@dataclass(frozen=True)
class ProcessNoiseSettings:
    source: str = setting(
        "text", "processnet", "Where Q comes from.", choices=("processnet", "fixed", "matching")
    )
    model: str = setting("text", "default", "`default`, `paper` or the path of a model folder.")
    stride: int = setting("int", 20, "IMU samples between runs of ProcessNet.", 1, 10000)
    bias_steps: bool = setting("bool", True, "Use the model's bias-step output, if it has one.")
    accel_density: float = setting(
        "float", 3e-3, "Fixed accelerometer noise, m/s²/√Hz. Also serves at the start.", 0, 10
    )
    gyro_density: float = setting(
        "float", 1e-4, "Fixed gyro noise, rad/s/√Hz. Also serves at the start.", 0, 1
    )
    accel_bias_walk: float | None = setting(
        "float", None, "m/s²/√s. Unset: a thousandth of `imu.accel_bias_sd`.", 0, 10
    )
    gyro_bias_walk: float | None = setting(
        "float", None, "rad/s/√s. Unset: a thousandth of `imu.gyro_bias_sd`.", 0, 1
    )
    matching_window: int = setting("int", 20, "Pings that covariance matching averages.", 2, 1000)


@dataclass(frozen=True)
class UkfSettings:
    alpha: float = setting("float", 0.1, "Spread of the sigma points.", 1e-4, 1)
    beta: float = setting("float", 2.0, "Prior on the distribution: 2 for a Gaussian.", 1, 10)


@dataclass(frozen=True)
class Settings:
    """The whole tree. Build one with `with_values`, which checks what it is given."""

    convention: str = setting(
        "text", "enu", "`enu`: base_link FLU, world ENU. `ned`: FRD, NED.", choices=("enu", "ned")
    )
    filter: str = setting("text", "ukf", "Unscented or extended filter.", choices=("ukf", "ekf"))
    latitude_deg: float | None = setting(
        "float", None, "For gravity and Earth rate. The filter works without it.", -90, 90
    )
    gate: float = setting(
        "float",
        1e-4,
        "Share of good measurements that the gate refuses. 0: off.",
        0,
        0.5,
        live=True,
    )
    history_length: float = setting(
        "float", 2.5, "How far a measurement's stamp may lie from the newest IMU's, s.", 0.1, 30
    )
    sensor_timeout: float = setting(
        "float", 3.0, "A source is silent after this long, s.", 0.01, 3600, live=True
    )
    frequency: float = setting(
        "float", 0.0, "Highest output rate of the node, Hz. 0: the IMU's.", 0, 1e4, live=True
    )
    map_frame: str = setting("text", "map", "Name of the frame that fixes are in.")
    odom_frame: str = setting("text", "odom", "Name of the continuous world frame.")
    base_link_frame: str = setting("text", "base_link", "Name of the vehicle's frame.")
    publish_tf: bool = setting("bool", True, "Publish the frames on /tf.", live=True)
    autostart: bool = setting("bool", True, "The node configures and activates itself.")
    imu: ImuSettings = field(default_factory=ImuSettings)
    dvl: DvlSettings = field(default_factory=DvlSettings)
    depth: DepthSettings = field(default_factory=DepthSettings)
    gnss: GnssSettings = field(default_factory=GnssSettings)
    usbl: UsblSettings = field(default_factory=UsblSettings)
    map: MapSettings = field(default_factory=MapSettings)
    initial: InitialSettings = field(default_factory=InitialSettings)
    process_noise: ProcessNoiseSettings = field(default_factory=ProcessNoiseSettings)
    ukf: UkfSettings = field(default_factory=UkfSettings)
