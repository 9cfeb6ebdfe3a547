PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL ?= $(BIN)/python -m pip install --no-compile
READY := $(VENV)/.installed
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: run test test-all test-slurm lint setup docs

run: $(READY)
	$(BIN)/windsite run

test: $(READY)
	$(PYTEST) -m "not slow"

test-all: $(READY)
	$(PYTEST)

test-slurm: $(READY)
	tests/slurm/with_cluster.sh $(BIN)/pytest tests/slurm

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile rules
	$(BIN)/mypy

docs: $(READY)
	$(BIN)/python -m windsite.config.reference > docs/configuration.md.new
	mv docs/configuration.md.new docs/configuration.md
	$(BIN)/python docs/generate/python_reference.py > docs/python.md.new
	mv docs/python.md.new docs/python.md
	$(BIN)/mkdocs build --strict

setup: $(READY)

$(READY): envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "windsite needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --quiet --no-deps --requirement envs/requirements.txt
	$(INSTALL) --quiet --no-deps --no-build-isolation --editable .
ifdef PYTHONDONTWRITEBYTECODE
	@# Or every job would compile the libraries anew.
	$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' $(VENV)/lib src solver/src || true
endif
	touch $@
