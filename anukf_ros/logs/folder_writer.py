"""Write any log as a log folder."""

import math
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

import numpy as np

from anukf_ros.atomic import atomic_path
from anukf_ros.config import Settings
from anukf_ros.config.files import write_settings
from anukf_ros.logs.log import Log, LogError, Reference
from anukf_ros.logs.reference import POSITION_NAMES, RPY_NAMES, VELOCITY_NAMES
from anukf_ros.samples import DepthSample, DvlSample, GeoFix, ImuBlock, Measurement, PressureSample

REFERENCE_FILE = "reference.csv"
SETTINGS_FILE = "vehicle.yaml"

_Rows = tuple[str, str, Iterable[Iterable[float | None]]]  # a file, its header and some rows


def write_log_folder(log: Log, settings: Settings, path: str | Path) -> None:
    """Write a folder that reads back to the same samples, reference and settings.

    Each file keeps its order of arrival, but a sample's lateness against the IMU is not stored.
    """
    with atomic_path(path) as folder, ExitStack() as stack:
        folder.mkdir()
        files: dict[str, TextIO] = {}
        headers: dict[str, str] = {}

        def append(name: str, header: str, rows: Iterable[Iterable[float | None]]) -> None:
            if name not in files:
                files[name] = stack.enter_context((folder / name).open("w", encoding="ascii"))
                print(header, file=files[name])
            if headers.setdefault(name, header) != header:
                raise LogError(f"{name} cannot hold both `{headers[name]}` and `{header}`.")
            files[name].writelines(map(_line, rows))

        for sample in log.samples(settings):
            append(*(_imu_rows(sample) if isinstance(sample, ImuBlock) else _other_rows(sample)))
        if reference := log.reference(settings):
            write_reference(reference, settings, folder / REFERENCE_FILE)
        write_settings(settings, folder / SETTINGS_FILE)


def write_reference(reference: Reference, settings: Settings, path: Path) -> None:
    """Write a reference.csv into a folder that is being built."""
    names, parts = ["t"], [reference.t]
    for group, values in (
        (POSITION_NAMES[settings.convention], reference.position),
        (VELOCITY_NAMES[settings.convention], reference.velocity),
        (RPY_NAMES, reference.rpy),
    ):
        if values is not None:
            names += group
            parts.append(values)
    with path.open("w", encoding="ascii") as file:
        print(",".join(names), file=file)
        file.writelines(_line(row.tolist()) for row in np.column_stack(parts))


def _line(row: Iterable[float | None]) -> str:
    return ",".join(map(_cell, row)) + "\n"


def _cell(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else repr(float(value)).removesuffix(".0")


def _imu_rows(block: ImuBlock) -> _Rows:
    header, parts = "t,ax,ay,az,gx,gy,gz", [block.t, block.accel, block.gyro]
    if block.rpy is not None:
        header, parts = f"{header},{','.join(RPY_NAMES)}", [*parts, block.rpy]
    return "imu.csv", header, np.column_stack(parts).tolist()


def _other_rows(sample: Measurement) -> _Rows:
    if isinstance(sample, DvlSample):
        sd = (None,) * 3 if sample.sd is None else sample.sd
        row = (sample.t, *sample.velocity, sample.valid, *sd)
        return "dvl.csv", "t,vx,vy,vz,valid,sd_vx,sd_vy,sd_vz", [row]
    if isinstance(sample, DepthSample):
        return "depth.csv", "t,depth,sd", [(sample.t, sample.depth, sample.sd)]
    if isinstance(sample, PressureSample):
        return "depth.csv", "t,pressure,sd_pressure", [(sample.t, sample.pressure, sample.sd)]
    if isinstance(sample, GeoFix):
        row = (sample.t, sample.lat_deg, sample.lon_deg, sample.sd, sample.valid)
        return "fix.csv", "t,lat_deg,lon_deg,sd,valid", [row]
    return "usbl.csv", "t,x,y,sd", [(sample.t, sample.x, sample.y, sample.sd)]
