"""The files in config/."""

import subprocess
import sys
from pathlib import Path

import pytest
import rclpy

from anukf_ros.config import Settings, as_values
from anukf_ros.config.files import load_settings, read_values
from anukf_ros.logs.snapir import VEHICLE
from anukf_ros.ros.context import ros_context

ROOT = Path(__file__).parents[2]


def test_the_default_file_is_in_step_with_the_settings_tree(tmp_path):
    tool = "tools/write_default_config.py"
    subprocess.run([sys.executable, ROOT / tool, tmp_path / "default.yaml"], check=True)
    shipped = ROOT / "config" / "default.yaml"
    assert shipped.read_bytes() == (tmp_path / "default.yaml").read_bytes(), f"Run python {tool}"
    assert load_settings(shipped) == Settings()


def test_the_snapir_file_describes_the_readers_vehicle():
    values = as_values(load_settings(ROOT / "config" / "snapir.yaml"))
    vehicle = {name: value for name, value in VEHICLE.items() if not name.startswith("initial.")}
    assert {name: values[name] for name in vehicle} == vehicle


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.name)
def test_ros_reads_each_file_as_the_node_does(path):
    with ros_context(["--ros-args", "--params-file", str(path)]) as context:
        node = rclpy.create_node(
            "anukf", context=context, automatically_declare_parameters_from_overrides=True
        )
        for name, value in read_values(path).items():
            theirs = node.get_parameter(name).value
            assert (tuple(theirs) if isinstance(value, tuple) else theirs) == value
        node.destroy_node()
