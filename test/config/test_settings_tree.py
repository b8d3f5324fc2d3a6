"""Values are taken as people write them, and refused with the remedy."""

import pytest

from anukf_ros.config import Settings, SettingsError, as_values, with_values


def test_every_default_passes_its_own_check():
    assert with_values(as_values(Settings())) == Settings()


def test_values_are_taken_in_the_types_that_yaml_gives():
    values = {"frequency": 30, "dvl.sd": "1e-3", "dvl.type": "dvl_msgs/msg/DVL", "filter": "EKF"}
    settings = with_values({**values, "imu.position": [1, 0, "2.5e-1"]})
    assert (settings.frequency, settings.dvl.sd, settings.filter) == (30.0, 0.001, "ekf")
    assert (settings.dvl.type, settings.imu.position) == ("dvl_msgs/DVL", (1.0, 0.0, 0.25))


@pytest.mark.parametrize(
    ("name", "value", "remedy"),
    [
        ("dvl.dealy", 0.1, "'dvl.delay'"),
        ("latitude_deg", 95, "-90 to 90"),
        ("dvl.sd", float("nan"), "range"),
        ("dvl.sd", "0,02", "point"),
        ("dvl.sd", True, "a number"),
        ("dvl.rpy", [0, 45, 0], "-6.3 to 6.3"),
        ("imu.position", [1, 2], "three numbers"),
        ("process_noise.stride", 2.5, "whole number"),
        ("publish_tf", 1, "true or false"),
        ("convention", "nwu", "enu, ned"),
        ("dvl.axes", "x,x,z", "once each"),
        ("map.lat_deg", 10, "both or none"),
        ("odom_frame", "map", "different"),
    ],
)
def test_a_bad_setting_is_refused_with_the_remedy(name, value, remedy):
    with pytest.raises(SettingsError, match=remedy) as refusal:
        with_values({name: value})
    assert name in str(refusal.value)
