# docs/build_site.py reads this. Paths count from the top of the repository.
site_name: Forewave
strict: true
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false}
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
nav:
  - Home: README.md
  - Tutorials:
      - docs/tutorials/first-verdict.md
      - docs/tutorials/own-model.md
      - docs/tutorials/waveforms.md
  - Running:
      - docs/installing.md
      - docs/your-data.md
      - docs/features.md
      - docs/data-sets.md
      - docs/benchmark.md
      - docs/reproducing.md
      - docs/models.md
      - config/README.md
      - docs/clusters.md
  - Reading the results:
      - docs/page.md
      - docs/evaluation.md
      - docs/verdicts.md
      - docs/glossary.md
  - Methods and findings:
      - docs/methods.md
      - docs/wave-bank.md
      - docs/c2spnet.md
      - docs/real-patients.md
      - docs/bonn.md
      - docs/performance.md
      - results/README.md
  - Reference:
      - docs/settings.md
      - docs/outputs.md
      - docs/api.md
      - docs/architecture.md
      - CONTRIBUTING.md
