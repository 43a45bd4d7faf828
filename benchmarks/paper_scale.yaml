# One simulated patient at the waveform paper's full size: 992 minutes of 96 channels, the whole
# grid and ten folds. docs/studies/speed.md gives the time, memory and disk that it takes.
#   snakemake --cores 2 waveforms_table3 --configfile benchmarks/paper_scale.yaml
preset: paper
name: paper-scale

simulator:
  patients: [{name: sim-large, waveform: 3, drift: 0.3}]
  channels: 96
  interval_s: 43200

waveforms:
  source: simulator
