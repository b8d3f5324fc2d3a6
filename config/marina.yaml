# The Ictineu AUV in the St. Pere marina (Ribas et al., University of Girona).
# A 10 Hz MEMS IMU with a compass, and a slow, noisy DVL. Both are FRD.
/**:
  ros__parameters:
    convention: ned
    latitude_deg: 42.2
    imu:
      gyro_bias_sd: 0.02  # the z gyro is off by 0.66°/s
      use_orientation: true
      heading_offset: 0.183  # 10.5°, from the compass's north to the true one
    dvl:
      sd: 0.15
