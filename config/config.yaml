# The demo: every table and figure from simulated patients, offline, in minutes.
# What is not set here has its default, which for a study is the paper's value.
preset: demo
name: demo

simulator:
  seizures: 5
  interval_s: 1800
  preictal_s: 420
  drift_s: 300

waveforms:
  source: simulator
  protocol:
    horizon_s: 60
    preictal_s: 360
    lead_s: 420
    interictal_before_s: 600
    interictal_after_s: 300
    length_s: 10
    target_segments: 120
    interictal_segments: 240
    block_s: 300
  search:
    folds: 3
    n_clusters: [8, 16]
    lengths: [60, 120]
  jobs: 1
