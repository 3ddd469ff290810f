PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
# nbgrader and the book start their kernels by name, and must find this environment's.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: all setup book exercises sample test lint
.NOTPARALLEL:

all: book sample
	@echo "The book: _build/html/index.html"
	@echo "The student notebooks: exercises/"

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.13")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

exercises: $(READY)
	$(BIN)/python -m coursekit.classroom.exercises

book: exercises
	$(BIN)/jupyter-book build . -W

sample: $(READY)
	$(BIN)/python -m coursekit.classroom.samples.sample_class

test: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
