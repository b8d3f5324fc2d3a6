# The Snapir AUV, with base_link at the point that its reference describes.
# A track's folder or bag brings these itself, with its own latitude and initial state.
/**:
  ros__parameters:
    convention: ned
    latitude_deg: 32.85
    imu:
      position: [-1.76, -0.015, -0.12]
      rpy: [0.0, 0.0, 0.0]
      accel_bias_sd: 0.003
      gyro_bias_sd: 1.0e-7
    dvl:
      position: [-1.83, -0.03, 0.09]
      rpy: [0.0, 0.0, 0.0]
      sd: 0.012
