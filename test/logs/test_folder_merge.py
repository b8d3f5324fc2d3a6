"""A wrong stamp must not hold back, or hurry, the rows around it."""

import math

import numpy as np
import pytest

from anukf_ros.config import Settings
from anukf_ros.logs import lines
from anukf_ros.logs.opening import open_log
from anukf_ros.samples import ImuBlock

START = 1000.0
IMU = START + np.arange(600) / 10
DVL = START + 0.55 + np.arange(59)
ON_TIME = list(range(6, 596, 10))  # IMU rows that come before each ping


@pytest.fixture(params=[500, lines.CHUNK_CHARACTERS], ids=["small chunks", "one chunk"])
def merged(request, tmp_path, monkeypatch):
    """For each ping, how many IMU rows came before it. Every row must come out, unchanged."""
    monkeypatch.setattr(lines, "CHUNK_CHARACTERS", request.param)

    def merged(imu, dvl, warning=None):
        for name, header, stamps in (("imu", "ax,ay,az,gx,gy,gz", imu), ("dvl", "vx,vy,vz", dvl)):
            rows = [f"{t}" + ",0" * len(header.split(",")) for t in stamps]
            (tmp_path / f"{name}.csv").write_text("\n".join([f"t,{header}", *rows, ""]))
        log, imu_out, dvl_out, places = open_log(tmp_path), [], [], []
        for sample in log.samples(Settings()):
            if isinstance(sample, ImuBlock):
                assert len(sample)
                imu_out += list(sample.t)
            else:
                dvl_out.append(sample.t)
                places.append(len(imu_out))
        np.testing.assert_array_equal(imu_out, imu)
        np.testing.assert_array_equal(dvl_out, dvl)
        assert [warning in text for text in log.warnings] == ([True] if warning else [])
        return places

    return merged


def changed(stamps, rows, value):
    stamps = stamps.copy()
    stamps[rows] = value
    return stamps


BAD_STAMPS = [START + 3600, 0.0, math.nan, math.inf, -math.inf]


def test_a_ping_comes_just_before_the_first_imu_row_that_is_not_older(merged):
    assert merged(IMU, DVL) == ON_TIME
    assert merged(IMU, [START - 5, IMU[3], START + 100]) == [0, 3, 600]


@pytest.mark.parametrize("bad", BAD_STAMPS)
@pytest.mark.parametrize("rows", [[0], [301], [301, 302, 303, 304], [599]])
def test_bad_imu_stamps_move_no_ping(merged, rows, bad):
    assert merged(changed(IMU, rows, bad), DVL) == ON_TIME


@pytest.mark.parametrize("bad", BAD_STAMPS)
@pytest.mark.parametrize("rows", [[0], [30], [30, 31, 32, 33], [58]])
def test_bad_dvl_stamps_move_no_other_ping(merged, rows, bad):
    places = merged(IMU, changed(DVL, rows, bad))
    assert list(np.delete(places, rows)) == list(np.delete(ON_TIME, rows))


@pytest.mark.parametrize("pings", [slice(None), slice(0, 20), slice(None, None, 25)])
def test_each_lap_of_a_looping_log_is_merged_like_the_first(merged, pings):
    laps = [place + 600 * lap for lap in range(3) for place in ON_TIME[pings]]
    assert merged(np.tile(IMU, 3), np.tile(DVL[pings], 3)) == laps


def test_a_bad_stamp_does_not_count_as_a_lap(merged):
    dvl = changed(np.tile(DVL, 2), [20], 0.0)
    places = merged(changed(np.tile(IMU, 2), [301], START + 3600), dvl)
    assert places[21:] == ON_TIME[21:] + [place + 600 for place in ON_TIME]


def test_one_file_that_repeats_itself_loses_nothing_after(merged):
    assert merged(IMU, [*DVL[:30], *DVL[20:]])[-29:] == ON_TIME[30:]
    assert merged([*IMU[:300], *IMU[200:]], DVL)[30:] == [place + 100 for place in ON_TIME[30:]]


def test_a_gap_in_the_imu_is_not_a_bad_stamp(merged):
    assert merged(np.delete(IMU, slice(100, 400)), DVL)[9:42] == [96, *[100] * 30, 106, 116]


@pytest.mark.parametrize("offset", [40 * 365.25 * 86400, 3600, -START * 0.9])
def test_a_dvl_on_another_clock_is_named_and_spread_over_the_dive(merged, offset):
    places = merged(IMU, DVL + offset, "shares no time with imu.csv")
    np.testing.assert_allclose(places, np.array(ON_TIME) - 6, atol=1)


@pytest.mark.parametrize("stamp", [0.0, math.nan])
def test_an_imu_with_no_clock_still_delivers_everything(merged, stamp):
    assert merged(np.full(600, stamp), DVL) == [600] * 59


@pytest.mark.parametrize(("offset", "text"), [(3, "2.6 s later"), (-3, "3.4 s earlier")])
def test_a_dvl_clock_seconds_off_is_a_warning_and_changes_no_order(merged, offset, text):
    places = merged(IMU, DVL + offset, f"starts and ends about {text}")
    assert places == list(np.clip(np.array(ON_TIME) + 10 * offset, 0, 600))
