# The small simulated run whose files are kept in `results`.
name: released
simulator:
  patients: [{name: sim-a, waveform: 6, drift: 0.3}]
  rate_hz: 128
  channels: 2
  seizures: 3
  interval_s: 420
  preictal_s: 70
  sets: {clips: 20, samples: 256}
evaluation:
  splits: [unseen]
  gap_s: 10
  compare: {line_length: own_model.py}
waveforms:
  protocol: &protocol
    horizon_s: 10
    preictal_s: 60
    lead_s: 70
    interictal_before_s: 150
    interictal_after_s: 100
    length_s: 4
    step_s: null
    target_segments: 24
    interictal_segments: 24
    block_s: 60
  rate_hz: 64
  search: &search {folds: 2, n_clusters: [4], lengths: [16]}
  held_out_search: *search
c2spnet:
  patients: null
  protocol: *protocol
  search: {stem: [2], hidden: [4]}
  training: {epochs: 3, width: 2}
autoencoder:
  sizes: [2, 4]
  in_fold_sizes: [2]
  groupings: [AB/E]
  training: {epochs: 2}
