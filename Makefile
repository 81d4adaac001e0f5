# `make demo` and `make test` need only Python 3.11 or later; they set up .venv themselves.
PYTHON ?= python3
BIN := .venv/bin
KERNEL := $(wildcard labedit/kernel/*.[ch] labedit/gimp/live/*.[ch])

.PHONY: demo test lint docs benchmark wheels

demo: .venv/installed
	$(BIN)/labedit apply auto sample_images/gallery/dull.jpg -o out/auto.jpg --force
	$(BIN)/labedit preview auto sample_images/gallery/dull.jpg -o out/before-and-after.jpg --force
	$(BIN)/labedit suggest sample_images/gallery/dull.jpg -o out/suggestion.toml --force
	@echo "Wrote out/auto.jpg, out/before-and-after.jpg and out/suggestion.toml"

# For everything, slow tests and real GIMP included: make test MARKS=
MARKS ?= not slow and not gimp
test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist loadfile -m "$(MARKS)"

lint: .venv/installed-dev node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npm run --silent lint

# The step reference, the JSON Schema, the gallery and the README's pictures.
docs: .venv/installed
	$(BIN)/python -m docs.generate

benchmark: .venv/installed
	$(BIN)/python -m benchmarks $(SUITES)

# For Linux, Windows and macOS, on x86-64 and Arm; or only for some, as in: make wheels PLATFORMS=win_amd64
wheels: .venv/installed
	$(BIN)/pip install --quiet --editable ".[wheels]"
	$(BIN)/python -m wheels $(PLATFORMS)

node_modules: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml setup.py $(KERNEL) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml setup.py $(KERNEL) | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
