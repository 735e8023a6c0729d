PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint wheel-check

demo: .venv/.demo
	$(BIN)/mcrisk run groningen

test: .venv/.test
	$(BIN)/python -m pytest -q -n auto --dist worksteal

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The built wheel must work away from the checkout.
wheel-check: .venv/.lint
	set -e; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
	$(BIN)/python -m build --outdir "$$work/dist" . >/dev/null; \
	$(PYTHON) -m venv "$$work/venv"; \
	"$$work/venv/bin/pip" install --quiet "$$work"/dist/*.whl; \
	mkdir "$$work/empty"; cd "$$work/empty"; \
	../venv/bin/mcrisk run groningen --out result; \
	../venv/bin/mcrisk validate >/dev/null

$(BIN)/python:
	$(PYTHON) -m venv .venv

EXTRAS_test := [test]
EXTRAS_lint := [test,lint]

.venv/.%: setup.cfg | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".$(EXTRAS_$*)"
	touch $@
