PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# The tests run against this release of PyTorch. Users may have any that pyproject.toml allows.
TORCH = torch==2.13.0
LOWEST_VENV ?= .venv-lowest
EXAMPLES_VENV ?= .venv-examples
EXAMPLES ?= torchrl_mappo torchrl_maddpg tianshou_dqn zoo_ppo minari_dataset

.PHONY: run test test-all test-lowest check examples

run: $(VENV)/.plain
	$(BIN)/uavmec benchmark

test: $(VENV)/.dev
	$(BIN)/pytest -n auto -m "not slow"

test-all: $(VENV)/.dev
	$(BIN)/pytest -n auto

# All tests, on the lowest release of each dependency that pyproject.toml allows, but PyTorch.
test-lowest: $(LOWEST_VENV)/.installed
	$(LOWEST_VENV)/bin/pytest -n auto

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

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet $(TORCH)
	$(BIN)/pip install --quiet -e ".[dev]"
	touch $@

$(LOWEST_VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST_VENV)
	$(PYTHON) .ci/lowest.py > $(LOWEST_VENV)/constraints.txt
	$(LOWEST_VENV)/bin/pip install --quiet $(TORCH)
	$(LOWEST_VENV)/bin/pip install --quiet -c $(LOWEST_VENV)/constraints.txt -e ".[dev]"
	touch $@

$(EXAMPLES_VENV)/.installed: examples/libraries/requirements.txt pyproject.toml
	$(PYTHON) -m venv $(EXAMPLES_VENV)
	$(EXAMPLES_VENV)/bin/pip install --quiet --no-compile $(TORCH)
	$(EXAMPLES_VENV)/bin/pip install --quiet --no-compile -r $< -e .
	touch $@
