"""The maths of the filter.

Everything here is SI and radians. The body frame `b` is base_link's axes, FRD, at the IMU. The
world frame `n` is NED. `mat_nb` turns body vectors into world vectors, and quaternions are x, y,
z, w.
"""
