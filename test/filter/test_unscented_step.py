"""The covariance steps against filterpy, and the error model against the strapdown itself."""

import numpy as np
import pytest
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter
from scipy.spatial.transform import Rotation

from anukf_ros.filter.earth import local_earth
from anukf_ros.filter.error_model import fold, linearise, motion_of, propagate_errors
from anukf_ros.filter.predict import advance
from anukf_ros.filter.rotations import sin_cos
from anukf_ros.filter.state import DEPTH, DVL, IMU_ROW, SIZE, STATE, TUNING, WORK
from anukf_ros.filter.strapdown import strapdown
from anukf_ros.filter.update import correct, innovate
from anukf_ros.filter.vectors import load

DT, LATITUDE = 0.01, 0.6
SD = np.repeat([0.3, 0.05, 0.1, 0.01, 2.0], 3)


def record(dtype):
    return np.zeros(1, dtype).view(np.recarray)[0]


def moving_state(yaw_sd=0.05, seed=0):
    rng = np.random.default_rng(seed)
    state = record(STATE)
    state.quaternion = Rotation.from_euler("xyz", [0.2, -0.3, 2.0]).as_quat()
    state.velocity, state.north_known = [1.5, -0.7, 0.2], 1
    state.reading = [0.5, -0.2, -9.7, 0.0, 0.0, 0.0]
    sd = SD.copy()
    sd[5] = yaw_sd
    state.covariance = np.corrcoef(rng.normal(size=(SIZE, 60))) * np.outer(sd, sd)
    return state


def copy_of(state):
    return np.array([state], STATE).view(np.recarray)[0]


def earth_at(state):
    return local_earth(LATITUDE, True, load(state.position), load(state.velocity))


def error_model(state, error, dt=DT):
    image = np.zeros((SIZE, 1))
    propagate_errors(motion_of(state, earth_at(state)), dt, error[:, None], image)
    return image[:, 0]


def tuning(alpha=0.1, unscented=True):
    result = np.zeros(1, TUNING)[0]
    result["unscented"], result["alpha"], result["beta"] = unscented, alpha, 2.0
    result["latitude"] = LATITUDE
    return result


def stepped(state, how):
    states, rows, work = np.zeros(2, STATE), np.zeros(2, IMU_ROW), np.zeros(1, WORK)[0]
    states[0] = state
    rows[1]["t"], rows[1]["period"], rows[1]["reading"] = DT, DT, state.reading
    advance(states, rows, 1, 2, how, work)
    return states[1], work


def peer(state, alpha, hx=None, size=3):
    points = MerweScaledSigmaPoints(SIZE, alpha=alpha, beta=2.0, kappa=0.0)
    ukf = UnscentedKalmanFilter(SIZE, size, DT, hx, lambda x, dt: error_model(state, x), points)
    ukf.P, ukf.Q = state.covariance.copy(), np.zeros((SIZE, SIZE))
    return ukf


@pytest.mark.parametrize(("alpha", "yaw_sd"), [(0.1, 0.05), (1.0, 0.3), (1e-3, 1.7)])
def test_time_update_agrees_with_filterpy(alpha, yaw_sd):
    state = moving_state(yaw_sd)
    ukf = peer(state, alpha)
    ukf.predict()
    after, work = stepped(state, tuning(alpha))

    np.testing.assert_allclose(work["mean"][:12], ukf.x[:12], atol=1e-9)
    np.testing.assert_allclose(after["shortfall"], ukf.x[12:], atol=1e-9)
    assert np.abs(ukf.x).max() > 1e-5  # the model really is nonlinear
    expected = ukf.P.copy()
    expected[:3, :3] += 4.0 / DT * np.outer(ukf.x[:3], ukf.x[:3])  # the only Q in this step
    np.testing.assert_allclose(after["covariance"], expected, rtol=1e-6, atol=1e-11)


@pytest.mark.parametrize("source", [DVL, DEPTH])
def test_measurement_update_agrees_with_filterpy(source):
    state, lever = moving_state(0.5), np.array([-1.5, 0.2, 0.4])
    state.steady_gyro = [0.1, -0.05, 0.3]
    nominal = Rotation.from_quat(state.quaternion)
    rate = state.steady_gyro - nominal.inv().apply(earth_at(state)[1])

    def reading(error):
        turn = Rotation.from_euler("xyz", error[3:6])
        attitude, velocity = turn * nominal, turn.apply(state.velocity + error[:3])
        if source == DEPTH:
            return error[14:] + attitude.apply(lever)[2]
        return attitude.inv().apply(velocity) + np.cross(rate - error[9:12], lever)

    size = 3 if source == DVL else 1
    value, noise = np.zeros(3), np.eye(3)
    value[:size], noise[:size, :size] = reading(np.zeros(SIZE)) + 0.1, 0.02**2 * np.eye(size)
    ukf = peer(state, 0.3, reading, size)
    ukf.sigmas_f = ukf.points_fn.sigma_points(ukf.x, ukf.P)
    ukf.update(value[:size], R=noise[:size, :size])

    ours, work = np.array([state], STATE)[0], np.zeros(1, WORK)[0]
    distance = innovate(ours, source, value, noise, lever, 0.0, tuning(0.3), work)
    correct(ours, work)
    assert distance == pytest.approx(ukf.mahalanobis**2)
    np.testing.assert_allclose(work["mean"], ukf.x, atol=1e-9)
    reset = np.eye(SIZE)
    reset[:3, :3] = reset[3:6, 3:6] = Rotation.from_euler("z", ukf.x[5]).as_matrix()
    np.testing.assert_allclose(ours["covariance"], reset @ ukf.P @ reset.T, atol=1e-9)


def test_ekf_uses_the_jacobian_of_the_same_model():
    state, step = moving_state(), 1e-6
    columns = [error_model(state, step * e) - error_model(state, -step * e) for e in np.eye(SIZE)]
    jacobian, transition = np.transpose(columns) / (2 * step), np.zeros((SIZE, SIZE))
    linearise(motion_of(state, earth_at(state)), DT, transition)
    np.testing.assert_allclose(transition, jacobian, atol=1e-9)
    after, _ = stepped(state, tuning(unscented=False))
    expected = jacobian @ state.covariance @ jacobian.T
    np.testing.assert_allclose(after["covariance"], expected, atol=1e-8)


@pytest.mark.parametrize("yaw_error", [0.1, 1.5, 3.0])
def test_error_model_follows_two_strapdowns_however_far_apart(yaw_error):
    nominal, dt = moving_state(), 5e-4
    error = SD * np.random.default_rng(3).normal(size=SIZE)
    error[5] = yaw_error
    truth = copy_of(nominal)
    fold(truth, error)
    start = error.copy()
    for _ in range(400):
        error = error_model(nominal, error, dt)
        for state in (nominal, truth):
            strapdown(state, (0.5, -0.2, -9.7), (0.1, 0.2, -0.3), dt, earth_at(state))
    fold(nominal, error)
    assert np.abs(error - start)[:3].max() > 0.02
    for name in ("velocity", "position", "quaternion"):
        np.testing.assert_allclose(nominal[name], truth[name], atol=4e-4)


def test_fast_sine_and_cosine_hold_over_a_whole_turn():
    angles = np.linspace(-np.pi, np.pi, 101)
    np.testing.assert_allclose(sin_cos(angles), [np.sin(angles), np.cos(angles)], atol=1e-8)
