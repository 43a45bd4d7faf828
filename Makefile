PYTHON ?= python3
CORES ?= 8
VENV := .venv
READY := $(VENV)/.ready
SIDE_BY_SIDE := -n 2 --dist loadfile --no-loadscope-reorder
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)

.PHONY: run test test-quick test-lowest lint docs install benchmark test-slurm

run: $(READY)
	$(VENV)/bin/snakemake --cores $(CORES) all

# Hundreds of jobs import the package, and some machines forbid Python to cache it by itself.
test: $(READY)
	$(VENV)/bin/python -m compileall -q src
	OMP_NUM_THREADS=1 $(VENV)/bin/pytest $(SIDE_BY_SIDE)

test-quick: $(READY)
	OMP_NUM_THREADS=1 $(VENV)/bin/pytest $(SIDE_BY_SIDE) -m "not slow"

# Each library at its lower bound in pyproject.toml. The oldest have no wheels for a later Python.
test-lowest:
	$(PYTHON) -m venv .venv-lowest
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > .venv-lowest/lowest.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/lowest.txt --editable '.[cluster,dev]'
	.venv-lowest/bin/python -m compileall -q src
	OMP_NUM_THREADS=1 PATH="$(CURDIR)/.venv-lowest/bin:$$PATH" .venv-lowest/bin/pytest $(SIDE_BY_SIDE)

lint: $(READY)
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/mypy
	$(VENV)/bin/snakefmt --check Snakefile workflow
	$(VENV)/bin/snakemake --lint

docs: $(READY)
	$(VENV)/bin/python docs/generate.py
	$(VENV)/bin/python docs/build_site.py

benchmark: $(READY)
	PYTHONPATH=$(VENV)/peers $(VENV)/bin/python benchmarks/run.py $(if $(BONN),--bonn "$(BONN)")

# `make benchmark-real-runs DATA=FOLDER` runs benchmarks/real_runs.py, and so on.
benchmark-%: $(READY)
	OMP_NUM_THREADS=1 PYTHONPATH=tests:$(VENV)/peers $(VENV)/bin/python benchmarks/$(subst -,_,$*).py $(if $(DATA),"$(DATA)")

benchmark-methods benchmark: $(VENV)/peers

# The peers go beside the environment, not into it, since they would change the pinned versions.
$(VENV)/peers: $(READY)
	$(VENV)/bin/pip install --quiet --no-deps --upgrade --target $@ bowaves==0.0.26 aeon==1.6.0 Deprecated wrapt

test-slurm: $(READY)
	bash tests/cluster/slurm.sh

install: $(READY)

$(READY): envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info[:2] <= (3, 14) or sys.exit("Forewave needs Python 3.11 to 3.14, and this is %d.%d. Name another: make run PYTHON=python3.11" % sys.version_info[:2])'
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	@echo "Installing the pinned environment. This takes a few minutes, once."
	$(VENV)/bin/pip install --quiet --requirement envs/requirements.txt
	$(VENV)/bin/pip install --quiet --no-deps --editable .
	touch $@
