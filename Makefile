PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: demo test test-all test-lowest lint check-wheel bench manual dictionary pins

demo: $(READY)
	$(BIN)/epicore demo

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow"

test-all: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal $(ARGS)

# The quick tests with every direct dependency at the lowest version that pyproject.toml allows.
test-lowest:
	uv venv --quiet --clear --python $(PYTHON) build/lowest
	uv pip install --quiet --python build/lowest --resolution lowest-direct -e '.[cluster,explorer]'
	uv pip install --quiet --python build/lowest hypothesis pandas pytest pytest-xdist
	build/lowest/bin/pytest -q -n 2 --dist worksteal -m "not slow" $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

check-wheel: $(READY)
	bash .ci/check-wheel $(BIN)/python

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

manual: $(READY)
	rm -rf build/manual build/doctrees
	$(BIN)/python -m sphinx --quiet --fail-on-warning --doctree-dir build/doctrees docs build/manual
	@echo "Open build/manual/index.html"

dictionary: $(READY)
	$(BIN)/python docs/data_dictionary.py > docs/reference/dictionary.md

# Choose the versions in requirements.txt again, after a change to pyproject.toml.
pins:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.txt

$(READY): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "epicore needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --requirement requirements.txt --editable .
	touch $@
