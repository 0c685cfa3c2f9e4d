PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: book test pdf bench check-install lab lint lock clean

book: $(READY)  ## build the site into _build/html
	$(BIN)/jupyter-book build . --warningiserror --keep-going

test: $(READY)  ## run the unit tests, every notebook, and the browser tests
	$(BIN)/python -m pytest -n auto
	$(BIN)/python -m pytest tests/browser -n auto --maxprocesses 4 --dist loadgroup

pdf: book  ## print the site to one PDF, inside the site; needs Chromium or Chrome
	$(BIN)/python book/_ext/smokebook/pdf.py

bench: book  ## measure the speed, as ratios within one run
	$(BIN)/python tests/benchmarks/run.py

check-install: $(READY)  ## try the wheel, a git install and the student edition in clean environments
	$(BIN)/python -m pytest tests/install -n auto --dist load -k "$(ONLY)"

lab: $(READY)  ## open the chapters in JupyterLab
	$(BIN)/jupyter lab book

lint: $(READY)  ## check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lock: $(BIN)/uv  ## pin the dependencies in pyproject.toml
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command 'make lock' --quiet -o requirements.txt

clean:  ## remove the site and the cached notebook results
	rm -rf _build

# uv installs the pinned packages about ten times faster than pip.
$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

$(READY): requirements.txt pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements.txt -e .
	touch $@
