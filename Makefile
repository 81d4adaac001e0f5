# `make demo` and `make test` need only Python 3.11 or later; they set up .venv themselves.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs benchmark

demo: .venv/installed
	$(BIN)/labedit apply canyon sample_images/cat.jpg -o out/cat.jpg --force
	$(BIN)/labedit preview canyon sample_images/cat.jpg -o out/before-and-after.jpg --force
	@echo "Wrote out/cat.jpg and out/before-and-after.jpg"

# For everything, slow tests and real GIMP included: make test MARKS=
MARKS ?= not slow and not gimp
test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist loadfile -m "$(MARKS)"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The step reference, the JSON Schema, the gallery and the README's pictures.
docs: .venv/installed
	$(BIN)/python -m docs.generate

benchmark: .venv/installed
	$(BIN)/python -m benchmarks $(SUITES)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml setup.py labedit/color/_kernel.c | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml setup.py labedit/color/_kernel.c | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
