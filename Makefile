PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint

demo: .venv/.installed
	$(BIN)/python -m gen build --code tanner --N 5
	$(BIN)/python -m gen verify build/tanner-N5-gallager-b

# Some tests call Yosys themselves, and two of its first runs at once can crash each other.
test: .venv/.installed
	$(BIN)/yowasp-yosys -V
	$(BIN)/python -m pytest -n auto --dist worksteal

test-slow: .venv/.installed
	$(BIN)/python -m pytest -m slow

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/.installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
