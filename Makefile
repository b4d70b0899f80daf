PYTHON ?= python3
BIN := .venv/bin
# Each marks an environment with what one kind of work needs.
FOR_REPORTS := .venv/.for-reports
FOR_LAB := .venv/.for-lab
FOR_ALL := .venv/.for-all

.PHONY: reports test test-runs lab lint benchmarks install

reports: $(FOR_REPORTS)
	$(BIN)/statpapers build

test: $(FOR_ALL)
	$(BIN)/pytest --nbval --nbval-current-env --nbval-kernel-startup-timeout 300 -n auto --dist loadfile -q -m "not runs"

test-runs: $(FOR_ALL)
	$(BIN)/pytest -n auto --dist loadfile -q -m runs
	.ci/try-wheel

# make lab OPEN=PATH opens a notebook or a folder elsewhere.
lab: $(FOR_LAB)
	$(BIN)/jupyter lab $(if $(OPEN),"$(OPEN)",--LabApp.default_url=/lab/tree/notebooks)

lint: $(FOR_ALL)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: $(FOR_ALL)
	for script in tests/benchmarks/bench_*.py; do $(BIN)/python $$script || exit 1; done

install: $(FOR_ALL)

$(FOR_LAB): EXTRAS := [lab]
$(FOR_ALL): EXTRAS := [lab,dask,test]

PIP := $(BIN)/python -m pip install --quiet
UV := $(BIN)/python -m uv pip install --quiet
PINNED := --constraint requirements.txt --only-binary :all:

# uv is much faster than pip. Where the pinned versions have no wheels, pip chooses others.
# uv compiles no bytecode. Python does that for what it imports, unless it is told to store none.
$(FOR_REPORTS) $(FOR_LAB) $(FOR_ALL): requirements.txt pyproject.toml
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@echo "Installing into .venv"
	@{ $(PIP) uv && $(UV) $(PINNED) --editable ".$(EXTRAS)"; } \
	  || { echo "Trying pip instead."; $(PIP) $(PINNED) --editable ".$(EXTRAS)"; } \
	  || { echo "Trying without the pinned versions."; $(PIP) --prefer-binary --editable ".$(EXTRAS)"; }
	@test -z "$$PYTHONDONTWRITEBYTECODE" || $(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib src || true
	@touch $@
