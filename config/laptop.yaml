# The papers' protocols with a small search, for one workstation.
preset: laptop
name: laptop

waveforms:
  search:
    folds: 3
    n_clusters: [32, 128]
    lengths: [30, 120, 350]
  jobs: 4
