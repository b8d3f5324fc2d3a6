# Adapts the `default` model to the logs given on the command line.
network: spectral
start_from: default
seed: 1
batch: 256
learning_rate: 0.0005
snapir_tracks: []
held_out_tracks: []
rates_hz: []  # the logs' own
# The simulated rest keeps the model sound on what these dives did not meet.
recorded_share: 0.6
untouched_share: 0.5
accel:
  steps: 600
  noise_sd: [1.0e-4, 3.0]
  motion: 5.0
  bias_sd: 0.3
  max_input: 160.0
  bias_steps: true
gyro:
  steps: 600
  noise_sd: [1.0e-6, 0.3]
  motion: 2.0
  bias_sd: 0.01
  max_input: 35.0
  bias_steps: false
