"""Generate a ROS 2 interface package for the ROS wheels in this virtual environment.

    python tools/build_interfaces.py FOLDER [--prefix DIR]

FOLDER is named after the package and holds msg/*.msg or srv/*.srv.
"""

import argparse
import os
import re
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

VENV = Path(sys.prefix)
MANIFEST = """<package format="3">
  <name>{name}</name><version>0.0.0</version><description>Interfaces only</description>
  <maintainer email="maintainers@example.org">anukf_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""
PROJECT = """cmake_minimum_required(VERSION 3.20)
project({name})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
rosidl_generate_interfaces({name} {files} DEPENDENCIES geometry_msgs std_msgs)
ament_package()
"""


def mend_wheel_paths() -> None:
    """The wheels' CMake files name the Python headers of the machine that built them."""
    headers = f"{sysconfig.get_path('include')};{np.get_include()}"
    for path in VENV.glob("share/*/cmake/export_*_pyExport.cmake"):
        text = path.read_text()
        path.write_text(re.sub(r'(?<=")/opt/python/[^"]*', lambda _: headers, text))


def write_project(folder: Path, project: Path) -> None:
    """Put a CMake project around the interface definitions in `folder`."""
    files = [f'"{folder}:{path.relative_to(folder)}"' for path in sorted(folder.glob("*/*.*"))]
    (project / "package.xml").write_text(MANIFEST.format(name=folder.name))
    (project / "CMakeLists.txt").write_text(PROJECT.format(name=folder.name, files=" ".join(files)))


def cmake(*arguments: object) -> None:
    """Run CMake, and show its output only if it fails."""
    environment = {
        **os.environ,
        "AMENT_PREFIX_PATH": str(VENV),
        "CMAKE_PREFIX_PATH": str(VENV),
        "PATH": f"{VENV / 'bin'}{os.pathsep}{os.environ['PATH']}",
    }
    command = [VENV / "bin" / "cmake", *map(str, arguments)]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    if result.returncode:
        sys.exit((result.stdout + result.stderr)[-4000:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--prefix", type=Path, default=VENV)
    args = parser.parse_args()
    mend_wheel_paths()
    with tempfile.TemporaryDirectory() as scratch:
        project, build = Path(scratch), Path(scratch, "build")
        write_project(args.folder.resolve(), project)
        options = {
            "BUILD_TESTING": "OFF",
            "CMAKE_INSTALL_PREFIX": args.prefix.resolve(),
            "Python3_EXECUTABLE": sys.executable,
        }
        cmake("-S", project, "-B", build, *(f"-D{key}={value}" for key, value in options.items()))
        cmake("--build", build, "--target", "install", "--parallel", 2)


if __name__ == "__main__":
    main()
