# The Stonefish simulator. Name your scenario's topics with imu_topic:=, dvl_topic:= and
# depth_topic:=, and give each sensor's <origin> as its mount unless /tf_static has it.
/**:
  ros__parameters:
    convention: ned             # Stonefish is north-east-down, with bodies forward-right-down
    map_frame: world_ned
    odom_frame: odom_ned
    imu:
      accel_bias_sd: 0.02
      gyro_bias_sd: 1.0e-4
      use_orientation: true
    dvl:
      type: stonefish_ros2/DVL
      sd: 0.01
    depth:
      gauge: true               # its pressure is zero at the surface
      water_density: 1025.0     # as in the scenario's <water density="...">
      relative: false
