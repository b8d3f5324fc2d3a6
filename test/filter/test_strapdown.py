"""The strapdown against pyins, on a minute of free inertial navigation."""

import numpy as np
import pyins
import pytest

from anukf_ros.config import with_values
from anukf_ros.navigator import Navigator
from anukf_ros.samples import ImuBlock


@pytest.mark.parametrize("latitude", [32.8, -70.0])
def test_strapdown_agrees_with_pyins(latitude):
    trajectory, imu = pyins.sim.generate_sine_velocity_motion(
        0.01, 60, [latitude, 35.0, 0.0], [1.5, -1.0, 0.1], [1.0, 1.0, 0.3], 20.0, sensor_type="rate"
    )
    increments = pyins.strapdown.compute_increments_from_imu(imu, "rate")
    start = trajectory.iloc[0]
    integrator = pyins.strapdown.Integrator(start)
    integrator.integrate(increments)
    theirs = integrator.trajectory

    def interval_means(columns):
        rates = imu[columns].to_numpy()
        return np.vstack([rates[:1], (rates[1:] + rates[:-1]) / 2])

    values = {
        "convention": "ned",
        "filter": "ekf",  # its nominal state is the plain strapdown
        "process_noise.source": "fixed",
        "latitude_deg": latitude,
        "initial.rpy": np.radians(start[["roll", "pitch", "heading"]]),
        "initial.velocity": start[["VN", "VE", "VD"]],
    }
    accel = interval_means(["accel_x", "accel_y", "accel_z"])
    gyro = interval_means(["gyro_x", "gyro_y", "gyro_z"])
    ours = Navigator(with_values(values)).add(ImuBlock(imu.index.to_numpy(), accel, gyro))

    # Leaving out Coriolis alone would cost 1e-2 m/s here, and the transport rate 1e-5 rad.
    np.testing.assert_allclose(ours["velocity"], theirs[["VN", "VE", "VD"]], atol=2e-4)
    turn = ours["rpy"] - np.radians(theirs[["roll", "pitch", "heading"]].to_numpy())
    assert np.abs(np.angle(np.exp(1j * turn))).max() < 1e-6
    position = pyins.transform.lla_to_ned(theirs[["lat", "lon", "alt"]]).to_numpy()
    np.testing.assert_allclose(ours["position"], position, atol=0.01)
