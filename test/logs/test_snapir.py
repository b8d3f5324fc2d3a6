from dataclasses import astuple

import numpy as np
import pytest
from support.snapir_track import recorded_track, simulated_track

from anukf_ros.config import with_values
from anukf_ros.logs.log import LogError
from anukf_ros.logs.opening import open_log

OFFSETS = {1: -0.42, 2: -0.46, 3: -0.47, 4: -0.43, 5: 0.49, 6: 0.43, 7: -0.44}
OFFSETS |= {11: 0.44, 12: 0.47, 13: -0.46}


@pytest.mark.parametrize(
    ("shift", "first_release"), [(47, ()), (-42, ("IMU",)), (0, ("GT",)), (-5, ("IMU", "GT"))]
)
def test_any_mix_of_releases_gives_the_true_track(tmp_path, shift, first_release):
    imu, truth = simulated_track(tmp_path, shift, first_release)
    log, start = open_log(tmp_path), shift % 100
    np.testing.assert_array_equal(log.imu.t, np.arange(start, 3000) / 100)
    np.testing.assert_allclose(log.imu.accel, imu.accel[start:], atol=1e-12)
    np.testing.assert_allclose(log.imu.gyro, imu.gyro[start:], atol=1e-12)
    position, velocity, rpy = np.hsplit(truth[np.rint(log.truth.t * 100).astype(int)], 3)
    np.testing.assert_allclose(log.truth.position, position - position[0], atol=0.02)
    np.testing.assert_allclose(log.truth.velocity, velocity, atol=1e-12)
    np.testing.assert_allclose(log.truth.rpy, rpy, atol=1e-12)
    settings = with_values(log.values)
    assert log.truth.t[0] == log.imu.t[0]
    assert settings.initial.rpy == pytest.approx(rpy[0])
    assert settings.initial.velocity == pytest.approx(velocity[0])
    assert settings.latitude_deg == pytest.approx(32.8, abs=0.01)
    assert [ping.t for ping in log.measurements[:2]] == [1.02, 2.02]
    assert not log.warnings


def test_deleted_rows_leave_a_gap_in_time(tmp_path):
    simulated_track(tmp_path, 47)
    path = tmp_path / "DVL_trajectory9.csv"
    header, *rows = path.read_text().splitlines(keepends=True)
    path.write_text("".join([header, *rows[1:3], *rows[10:]]))
    assert [ping.t for ping in open_log(tmp_path).measurements[:3]] == [2.02, 3.02, 11.02]


def test_a_missing_file_is_named(tmp_path):
    simulated_track(tmp_path, 47)
    (tmp_path / "GT_trajectory9.csv").unlink()
    with pytest.raises(LogError, match="has no GT_trajectory"):
        open_log(tmp_path)


@pytest.mark.parametrize("number", OFFSETS)
def test_the_fitted_offset_of_each_recorded_track(data, number):
    log = open_log(data / "snapir" / f"Trajectory{number}")
    assert log.imu.t[0] == log.truth.t[0] == pytest.approx(OFFSETS[number] % 1)
    assert len(log.truth.t) == (400 if OFFSETS[number] > 0 else 399)
    assert not log.warnings


def test_the_recorded_releases_agree(data, tmp_path):
    first = open_log(recorded_track(data, 5, "first", tmp_path / "first"))
    current = open_log(data / "snapir" / "Trajectory5")
    for got, wanted in zip(astuple(first.truth), astuple(current.truth), strict=True):
        np.testing.assert_allclose(got, wanted, atol=1e-6)


def test_files_from_two_tracks_are_a_warning(data, tmp_path):
    for kind, number in (("IMU", 1), ("DVL", 2), ("GT", 2)):
        name = f"{kind}_trajectory{number}.csv"
        (tmp_path / name).symlink_to(data / "snapir" / f"Trajectory{number}" / name)
    assert "from one track?" in open_log(tmp_path).warnings[0]
