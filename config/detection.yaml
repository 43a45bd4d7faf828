# Ictal against interictal in 5 s segments. Minutes of signal are enough:
#   snakemake --cores 8 all --configfile config/detection.yaml --config recordings=FOLDER
preset: detection
name: detection

cleaning:
  artefacts: {dead_uv: 2}

evaluation:
  gap_s: 10
  max_folds: 5

waveforms:
  protocol:
    target: ictal
    interictal_before_s: 30
    interictal_after_s: 60
    length_s: 5
    target_segments: 500
    interictal_segments: 1500
    block_s: 30
  search:
    folds: 3
    n_clusters: [4, 8, 16, 32]
    lengths: [30, 60, 120]
  held_out_search: {folds: 2, n_clusters: [8, 32], lengths: [30, 60]}
  jobs: 1

c2spnet:
  protocol:
    target: ictal
    interictal_before_s: 30
    interictal_after_s: 60
    length_s: 5
    step_s: null
    target_segments: 200
    block_s: 30
  folds: 3
  search: {learning_rate: [1.0e-3], batch_size: [8], stem: [16], hidden: [50]}
  training: {epochs: 40, patience: 10, shortcut: true, slow_matrix: true, width: 4, mixed_precision: true}
  jobs: 2
