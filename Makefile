PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: book test lab refresh stored-figures bench

# Regenerate the figures, execute the chapters and build _build/html. PRESET=quick is faster.
book: $(INSTALLED)
	$(BIN)/fbmc book --preset $(or $(PRESET),paper)

test: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses 2 --durations 10

lab: $(INSTALLED)
	PATH="$(CURDIR)/$(BIN):$$PATH" FBMC_LIVE_EXPLORERS=1 $(BIN)/jupyter lab book

# Store new outputs in every chapter, or in some: make refresh CHAPTERS="07-mrc 08-zf"
refresh: $(INSTALLED)
	$(BIN)/python -m fbmc_lib.publishing chapters $(CHAPTERS)

# Renew book/figures/stored at the paper preset, wholly or in part: FIGURES="ber"
stored-figures: $(INSTALLED)
	$(BIN)/python -m fbmc_lib.publishing figures $(FIGURES)

bench: $(INSTALLED)
	$(BIN)/python tests/benchmarks/run.py

$(INSTALLED): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
