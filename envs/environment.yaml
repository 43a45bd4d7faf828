# From the project's folder: conda env create -f envs/environment.yaml
name: forewave
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e ..
