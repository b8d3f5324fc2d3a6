"""Any samples, in any order: the state stays finite, P positive definite and memory bounded."""

import gc
import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from anukf_ros.config import with_values
from anukf_ros.navigator import Navigator
from anukf_ros.samples import (
    DepthSample,
    DvlSample,
    GeoFix,
    ImuBlock,
    ImuSample,
    LocalFix,
    PressureSample,
    Status,
)

number = st.one_of(st.floats(-3, 3), st.floats(-3000, 3000), st.floats())
vector = st.tuples(number, number, number)
sd = st.none() | number
# Each takes its time as an offset from the clock, which only plausible IMU data advances.
step = st.one_of(
    st.tuples(st.just("cruise"), st.floats(0, 4), st.integers(1, 400), st.floats(0, 30)),
    st.tuples(st.just("jump"), st.floats(-50, 50)),
    st.tuples(st.just(ImuSample), number, vector, vector, st.none() | vector),
    st.tuples(st.just(DvlSample), number, vector, st.none() | vector, st.booleans()),
    st.tuples(st.sampled_from([DepthSample, PressureSample]), number, number, sd),
    st.tuples(st.sampled_from([GeoFix, LocalFix]), number, number, number, sd),
)
options = st.fixed_dictionaries(
    {
        "filter": st.sampled_from(["ukf", "ekf"]),
        "process_noise.source": st.sampled_from(["processnet", "fixed", "matching"]),
        "initial.rpy": st.sampled_from([None, (0.0, 0.0, 1.0)]),
        "imu.use_orientation": st.booleans(),
        "imu.position": st.sampled_from([None, (1.0, 0.5, 0.2)]),
        "latitude_deg": st.sampled_from([None, 45.0, 90.0]),
        "gate": st.sampled_from([1e-4, 0.0]),
    }
)


def cruise(rng, t, count, roughness=0.01, period=0.01):
    noise = roughness * rng.normal(size=(2, count, 3))
    return ImuBlock(t + period * np.arange(1, count + 1), noise[0] + [0, 0, 9.8], noise[1] / 10)


def assert_sound(rows):
    rows = rows[~np.isnan(rows["position"][:, 0]) | (rows["status"] == Status.NAVIGATING)]
    for field in ("position", "quaternion", "body_velocity", "accel_bias", "gyro_bias"):
        assert np.isfinite(rows[field]).all()
    for field in ("pose_covariance", "twist_covariance"):
        scale = np.sqrt(np.diagonal(rows[field], axis1=1, axis2=2))
        np.linalg.cholesky(rows[field] / scale[:, :, None] / scale[:, None, :])


@pytest.mark.filterwarnings("error")
@settings(
    max_examples=150,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(options, st.lists(step, min_size=15, max_size=60))
def test_any_samples_leave_a_sound_state(values, steps):
    navigator, rng = Navigator(with_values(values)), np.random.default_rng(0)
    navigator.add(cruise(rng, 0.0, 250))
    clock = 2.5
    for kind, offset, *rest in steps:
        if kind == "jump":
            clock += offset
        elif kind == "cruise":
            block = cruise(rng, clock + offset**3 / 20, *rest)
            assert_sound(navigator.add(block))
            clock = block.t[-1]
        else:
            assert_sound(navigator.add(kind(clock + offset, *rest)))
    assert "diverged" not in [notice.code for notice in navigator.health().notices]


def held_bytes(root):
    """The size of all the arrays and containers that hang from `root`."""
    seen, todo, total = set(), [root], 0
    while todo:
        item = todo.pop()
        if id(item) not in seen and not callable(item):
            seen.add(id(item))
            total += item.nbytes if isinstance(item, np.ndarray) else 64
            todo += gc.get_referents(item)
    return total


@pytest.mark.parametrize("period", [0.01, 2e-6, math.nan], ids=["running", "stalled", "no IMU"])
def test_memory_stays_bounded_under_a_flood(period):
    navigator = Navigator(with_values({"process_noise.source": "fixed"}))
    rng, clock, sizes = np.random.default_rng(0), 0.0, []
    for _ in range(3):
        for _ in range(60):
            block = cruise(rng, clock, 500, period=period)
            navigator.add(block)
            clock = np.nan_to_num(block.t[-1])
            for t in clock + np.r_[rng.uniform(0, 2, 90), rng.uniform(-1e9, 1e9, 10)]:
                navigator.add(DvlSample(t, (0.0, 0.0, 0.0)))
        sizes.append(held_bytes(navigator))
    assert sizes[-1] < 1.05 * sizes[0]
