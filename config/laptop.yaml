# The papers' protocols with a small search, for one workstation. The autoencoder takes a quarter
# of an hour on two cores, the waveforms hours and C²SP-Net days: see docs/performance.md.
preset: laptop
name: laptop

downloads:
  max_interictal_h: 24

cleaning:
  artefacts: {dead_uv: 2} # ieeg.org keeps the authors' rules, in `ieeg.artefacts`

evaluation:
  max_folds: 5

waveforms:
  source: ieeg
  search:
    folds: 3
    n_clusters: [32, 128]
    lengths: [30, 120, 350]
  held_out_search: {folds: 2, n_clusters: [64], lengths: [120]}
  jobs: 4

c2spnet:
  source: chbmit
  search: {learning_rate: [1.0e-3], batch_size: [32], stem: [16], hidden: [50]}
  training: {epochs: 20, mixed_precision: true}
  jobs: 4

autoencoder:
  source: bonn
  training: {epochs: 100, batch_size: 16, keep_best: true, centre: true, mixed_precision: true}
