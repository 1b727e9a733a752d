PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test

demo: .venv/installed
	mkdir -p out
	$(BIN)/designopt welded-beam --report out/welded-beam.pdf
	$(BIN)/designopt pressure-vessel --report out/pressure-vessel.pdf
	$(BIN)/designopt waste-to-energy --report out/waste-to-energy.pdf

test: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
