PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
# Some pins have no wheels for Python 3.15 or for an Intel Mac, and would need a compiler.
PINS_FIT := import platform, sys; sys.exit(sys.version_info >= (3, 15) or (sys.platform, platform.machine()) == ("darwin", "x86_64"))

.PHONY: book serve reproduce quick test types pytest lab refresh stored-figures bench compiled

# Execute the chapters and build _build/html. PRESET=paper or quick first regenerates the figures.
# REPOSITORY=URL lets the site's readers run its chapters.
book: compiled
	$(BIN)/fbmc book --preset $(or $(PRESET),stored) $(if $(REPOSITORY),--repository "$$REPOSITORY")

# Show the built book to this machine's browser, where its live cells then run.
serve: $(INSTALLED)
	$(BIN)/python -m fbmc_book.live.serve --port $(or $(PORT),8000)

# Regenerate every figure, or some (FIGURES="ber"), and fail unless it has the stored numbers.
reproduce: compiled
	$(BIN)/fbmc figures --check $(FIGURES)

# What needs no kernel, browser or cluster.
quick:
	$(MAKE) --no-print-directory test MARKS="not (kernel or browser or cluster or slow)"

test: compiled
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(MAKE) --no-print-directory --jobs 2 --keep-going types pytest

types: $(INSTALLED)
	$(BIN)/mypy

# Three workers keep two cores busy, as each often waits for a kernel or the browser.
pytest: $(INSTALLED)
	$(BIN)/pytest --numprocesses 3 --durations 10 -m "$(MARKS)"

# Its settings open a Markdown page rendered, and not in the editor.
lab: $(INSTALLED)
	PATH="$(CURDIR)/$(BIN):$$PATH" FBMC_LIVE_EXPLORERS=1 $(BIN)/jupyter lab \
	    --LabApp.app_settings_dir=.jupyterlab --notebook-dir=. book/intro.ipynb

# Store new text and pictures in every chapter, or in some: make refresh CHAPTERS="07-mrc 08-zf"
refresh: $(INSTALLED)
	$(BIN)/python -m fbmc_book.site.refresh chapters $(CHAPTERS)

# Renew book/figures/stored at the paper preset, wholly or in part: FIGURES="ber"
stored-figures: $(INSTALLED)
	$(BIN)/python -m fbmc_book.site.refresh figures $(FIGURES)

bench: $(INSTALLED)
	$(BIN)/python tests/benchmarks/run.py

# Once, for all the kernels and workers that follow.
compiled: $(INSTALLED)
	$(BIN)/python -m compileall -q fbmc_lib book/fbmc_book

$(INSTALLED): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@if $(BIN)/python -c '$(PINS_FIT)'; then \
	    echo "Installing the packages of requirements.txt"; \
	    $(BIN)/python -m pip install --quiet --requirement requirements.txt && \
	    $(BIN)/python -m pip install --quiet --no-deps --editable .; \
	else \
	    echo "requirements.txt does not fit this Python or machine; taking the newest wheels that do"; \
	    $(BIN)/python -m pip install --quiet --only-binary :all: --editable ".[book,cluster,dev]" || \
	    { echo "Delete .venv and use Python 3.11 to 3.14: make PYTHON=python3.13" >&2; exit 1; }; \
	fi
	touch $@
