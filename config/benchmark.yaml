# The benchmark: the baselines, the wave bank and your own models, under one fixed protocol.
#   forewave run --preset benchmark --config source=swec
# Results name the protocol's version, and any change to it. docs/benchmark.md has the reasons.
preset: benchmark
name: benchmark
studies: [waveforms]

cleaning:
  artefacts: {dead_uv: 2}

evaluation:
  splits: [unseen]
  max_folds: 5

waveforms:
  source: swec
  papers_method: false
  protocol:
    horizon_s: 300
    preictal_s: 3600
    lead_s: 14400
    min_seizures: 3
    interictal_before_s: 14400
    interictal_after_s: 14400
    max_interictal_h: 24
    length_s: 20
    target_segments: 400
    interictal_segments: 1200
  rate_hz: 256
