PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test-quick test test-slow test-intervals test-lowest lint docs wheel-check benchmark compare-readers compare-jobs

demo: .venv/.demo
	$(BIN)/mcrisk run groningen

test-quick: .venv/.test
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m "not slow and not medium"

test: .venv/.test
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m "not slow"

test-slow: .venv/.test
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m slow

# Whether the 95% intervals cover independent values, on more random scenarios than `make test` has time for.
test-intervals: .venv/.test
	MCRISK_RANDOM_SCENARIOS=300 $(BIN)/python -m pytest -q -s tests/test_random_scenarios.py

test-lowest: .lowest/.ready
	.lowest/bin/python -m pytest -q -n auto --dist worksteal

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in site/. This runs the notebooks.
docs: .venv/.docs
	PATH="$(CURDIR)/$(BIN):$$PATH" mkdocs build

# The built wheel must work away from the checkout, and the manual's examples must pass mypy with its types.
wheel-check: .venv/.lint
	set -e; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
	$(BIN)/python -m build --outdir "$$work/dist" . >/dev/null; \
	$(PYTHON) -m venv "$$work/venv"; \
	"$$work/venv/bin/pip" install --quiet "$$work"/dist/*.whl; \
	$(PYTHON) -m zipfile -e "$$work"/dist/*.whl "$$work/unpacked"; \
	PYTHONPATH="$$work/unpacked" $(BIN)/python tests/check_user_types.py; \
	mkdir "$$work/empty"; cd "$$work/empty"; \
	../venv/bin/mcrisk run groningen --out result; \
	../venv/bin/mcrisk validate >/dev/null

benchmark: .venv/.demo .peers/.ready
	$(BIN)/python benchmarks/run.py --peers .peers $(ARGS)

compare-readers: .venv/.demo .peers/.ready
	$(BIN)/python benchmarks/readers/compare.py --peers .peers

# These jobs need GMPEs from hazardlib, so mcrisk joins OpenQuake in the peers' environment.
compare-jobs: .peers/.ready
	.peers/bin/pip install --quiet --editable .
	.peers/bin/python benchmarks/jobs/compare.py $(ARGS)

# The peers get an environment of their own. OpenQuake goes in without its own list, which needs GDAL.
.peers/.ready: benchmarks/peers.txt
	$(PYTHON) -m venv .peers
	.peers/bin/pip install --quiet --no-deps openquake-engine==3.26.2
	.peers/bin/pip install --quiet -r benchmarks/peers.txt
	touch $@

# Each dependency at exactly its lower bound in setup.cfg.
.lowest/.ready: setup.cfg
	$(PYTHON) -m venv --clear .lowest
	sed -n 's/^  *\([a-z0-9-]*\).*>=/\1==/p' setup.cfg >.lowest/versions.txt
	.lowest/bin/pip install --quiet --constraint .lowest/versions.txt --editable ".[test]"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

EXTRAS_test := [test]
EXTRAS_docs := [docs]
EXTRAS_lint := [test,lint]

.venv/.%: setup.cfg | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".$(EXTRAS_$*)"
	touch $@
