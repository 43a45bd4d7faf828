# The papers' protocols with cheap searches, for one workstation. The autoencoder takes under an
# hour, the waveforms hours and C²SP-Net days. Add --dry-run to see the cost on your machine.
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
  search: {folds: 3, halving: true} # over the paper's whole grid
  held_out_search: {folds: 2, n_clusters: [64], lengths: [120]}
  jobs: 4

c2spnet:
  source: chbmit
  # The one point of the search that the authors' later paper uses.
  search: {learning_rate: [5.0e-4], batch_size: [64], stem: [32], hidden: [100], halving: true}
  training: {patience: 10, shortcut: true, slow_matrix: true, width: 4, mixed_precision: true}
  jobs: 4

autoencoder:
  source: bonn
  training: {epochs: 100, batch_size: 16, keep_best: true, centre: true, mixed_precision: true}
