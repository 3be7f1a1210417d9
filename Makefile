PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
EXAMPLES_VENV ?= .venv-examples
EXAMPLES ?= torchrl_mappo torchrl_maddpg tianshou_dqn zoo_ppo minari_dataset

.PHONY: run test test-all check examples

run: $(VENV)/.plain
	$(BIN)/uavmec benchmark

test: $(VENV)/.dev
	$(BIN)/pytest -n auto -m "not slow"

test-all: $(VENV)/.dev
	$(BIN)/pytest -n auto

check: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python .ci/typecheck.py

# Runs examples/libraries with telemetry off. What they write goes to runs/examples.
examples: $(EXAMPLES_VENV)/.installed
	mkdir -p runs/examples
	export WANDB_MODE=disabled HF_HUB_OFFLINE=1 HF_HUB_DISABLE_TELEMETRY=1 DO_NOT_TRACK=1 \
		OMP_NUM_THREADS=1 NUMBA_NUM_THREADS=1; \
	cd runs/examples && for name in $(EXAMPLES); do \
		echo "== $$name"; \
		"$(abspath $(EXAMPLES_VENV))/bin/python" "../../examples/libraries/$$name.py" $(SIZE) || exit; \
	done

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "uavmec-gym needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

# The tests run against this release of PyTorch. Users may have any that pyproject.toml allows.
$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet torch==2.13.0
	$(BIN)/pip install --quiet -e ".[dev]"
	touch $@

$(EXAMPLES_VENV)/.installed: examples/libraries/requirements.txt pyproject.toml
	$(PYTHON) -m venv $(EXAMPLES_VENV)
	$(EXAMPLES_VENV)/bin/pip install --quiet --no-compile torch==2.13.0
	$(EXAMPLES_VENV)/bin/pip install --quiet --no-compile -r $< -e .
	touch $@
