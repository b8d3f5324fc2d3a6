"""Navigation from an IMU and a DVL, with a learned process noise."""
