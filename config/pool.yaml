# The S.O.N.I.A. team's AUV in a pool: a 100 Hz MEMS IMU in FRD, and a DVL turned by 45°.
/**:
  ros__parameters:
    convention: ned
    dvl:
      position: [0.0, 0.0, 0.1]
      rpy: [0.0, 0.0, -0.7854]
      delay: 0.1
    depth:
      water_density: 998.0
