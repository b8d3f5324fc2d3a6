# The shipped `paper` model: Levy and Klein's network, noise levels and tracks.
network: paper
start_from: ""
seed: 1
batch: 64
learning_rate: 0.003
snapir_tracks: [1, 2, 3, 4]
held_out_tracks: [7, 11, 12, 13]
rates_hz: [100]
recorded_share: 1.0
untouched_share: 0.0
accel:
  steps: 6000
  noise_sd: [0.03, 0.18]
  motion: 1.0
  bias_sd: 0.3
  max_input: 18.0
  bias_steps: false
gyro:
  steps: 1000
  noise_sd: [7.3e-6, 4.38e-5]
  motion: 0.1
  bias_sd: 7.3e-5
  max_input: 0.5
  bias_steps: false
