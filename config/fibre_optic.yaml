# A survey vehicle with a fibre-optic IMU and a long-range DVL. Give your own mounts and latitude.
/**:
  ros__parameters:
    latitude_deg: 45.0          # these gyros see the Earth turn, so this matters
    imu:
      accel_bias_sd: 0.002      # 200 µg
      gyro_bias_sd: 2.0e-7      # 0.04°/h
      use_orientation: true     # the unit's own gyrocompass heading, in ENU
      heading_sd: 0.002
      heading_bias_sd: 0.002
    dvl:
      type: marine_acoustic_msgs/Dvl
      sd: 0.01
      scale_sd: 0.002           # its long-term accuracy, 0.2% of the speed
      # Mounts come from /tf_static. Without it, for a forward-right-down DVL:
      # position: [0.0, 0.0, -0.3]
      # rpy: [3.14159265, 0.0, 0.0]
    depth:
      sd: 0.02
    process_noise:              # these serve until the network's window has filled
      accel_density: 3.0e-4
      gyro_density: 2.0e-6
