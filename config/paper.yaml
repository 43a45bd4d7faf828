# Every setting that the papers give, as published. docs/methods.md has our choices where they are
# silent. This needs a cluster: docs/performance.md has the cost.
preset: paper
name: paper

waveforms:
  source: ieeg
  patients: null
  protocol:
    target: preictal
    horizon_s: 300
    preictal_s: 3600
    lead_s: 3900
    lead_from_start: true
    interictal_before_s: 14400
    interictal_after_s: 14400
    length_s: 60
    step_s: null
    target_segments: 229
    interictal_segments: 763
    balanced: false
    block_s: 3600
  rate_hz: 512
  window_s: 1
  test_size: 0.2
  bands: [delta, theta, alpha, beta_low, beta_high, gamma_low, gamma_mid, gamma_high, hfo]
  search:
    folds: 10
    n_clusters: [4, 8, 16, 32, 64, 128]
    lengths: [30, 40, 60, 120, 200, 350]
  kmeans:
    n_init: 3
    max_iter: 300
    tol: 0.0001
  classifiers:
    C: [0.25, 0.5, 1, 2, 4]
    alpha: 1
  jobs: 24

c2spnet:
  source: chbmit
  patients: null
  protocol:
    target: preictal
    horizon_s: 300
    preictal_s: 1800
    lead_s: 14400
    lead_from_start: false
    interictal_before_s: 2100
    interictal_after_s: 1800
    length_s: 20
    step_s: 15
    target_segments: null
    interictal_segments: null
    balanced: true
    block_s: 3600
  rate_hz: 256
  clean: null
  folds: 5
  search:
    learning_rate: [1.0e-05, 5.0e-05, 0.0001, 0.0005, 0.001, 0.005, 0.01]
    batch_size: [4, 8, 16, 32]
    stem: [4, 8, 16, 32]
    hidden: [25, 50, 100]
  training:
    epochs: 150
    validation_size: 0.2
    patience: null
    stem_kernel: 8
    block_kernel: 4
    width: 32
    shortcut: false
    slow_matrix: false
    start: local
    mixed_precision: false
  jobs: 100

autoencoder:
  source: bonn
  classes: AB/CDE
  seed: 42
  folds: 5
  sizes: [2, 4, 8, 16, 32, 64, 128, 256]
  training:
    loss: l1
    epochs: 5000
    batch_size: 500
    learning_rate: 0.001
    keep_best: false
