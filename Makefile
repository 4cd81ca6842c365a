PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
DOCS_TOOLS := build/docs-tools
SEEDS ?= 2000
WALK_STEPS ?= 20000

.PHONY: demo test check bench simulate soak installs docs screenshots figures qt

demo: qt  ## The window, observing the emulator
	@if $(BIN)/python -c "from massgui.cli.display import has_display; exit(not has_display())"; \
	then $(BIN)/massgui --demo; \
	else echo "There is no display, so here are three emulated minutes in the terminal."; \
	$(BIN)/massgui observe --port demo --duration 180; fi

test: qt  ## Every test; no display is needed
	QT_QPA_PLATFORM=offscreen $(BIN)/pytest -n 4 --dist worksteal

check: $(READY)  ## Style, types and import layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: qt  ## Speed, memory and accuracy
	QT_QPA_PLATFORM=offscreen $(BIN)/pytest tests/benchmarks -s --timeout=1800 -o addopts=--import-mode=importlib

simulate: qt  ## 2,000 seeded nights with faults, and a random walk through the window
	MASSGUI_SEEDS=$(SEEDS) MASSGUI_WALK_STEPS=$(WALK_STEPS) QT_QPA_PLATFORM=offscreen \
	$(BIN)/pytest tests/simulation -q -n auto --maxprocesses 4 --dist worksteal --timeout=3600

soak: qt  ## Two whole nights with the window open, and fifty kills: about 40 minutes
	QT_QPA_PLATFORM=offscreen $(BIN)/pytest tests/soak -s --timeout=14400 -o addopts=--import-mode=importlib

installs: qt  ## From a wheel, from git, and with the oldest versions allowed
	QT_QPA_PLATFORM=offscreen $(BIN)/python scripts/check_installs.py

docs: $(DOCS_TOOLS)/ready  ## The manual as a site, in build/manual; a warning is an error
	rm -rf build/manual
	$(DOCS_TOOLS)/bin/sphinx-build --quiet --fail-on-warning docs build/manual
	@echo "The manual is in build/manual/index.html."

screenshots: qt  ## The pictures of the window in docs/
	QT_QPA_PLATFORM=offscreen $(BIN)/python scripts/screenshots.py

figures: qt  ## The figures of docs/paper.md
	QT_QPA_PLATFORM=offscreen $(BIN)/python docs/paper/draw.py

qt: $(READY)
	@$(BIN)/python scripts/set_up.py qt

$(READY): requirements-dev.txt pyproject.toml
	@$(PYTHON) scripts/set_up.py environment
	@touch $@

$(DOCS_TOOLS)/ready: requirements-docs.txt requirements-dev.txt
	@$(PYTHON) scripts/set_up.py docs
	@touch $@
