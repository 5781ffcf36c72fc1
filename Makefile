PYTHON ?= python3
BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
SPEED := $(basename $(notdir $(wildcard benchmarks/speed_*.py)))
VALIDATE := $(basename $(notdir $(wildcard benchmarks/validate_*.py)))

.PHONY: demo test lint benchmark validate $(SPEED) $(VALIDATE)

demo: .venv/installed
	$(BIN)/tenderlab example efficiency --out demo
	$(BIN)/tenderlab efficiency --study demo/study.toml --out demo/results

test: .venv/installed-dev
	$(ONE_THREAD) $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(SPEED)

validate: $(VALIDATE)

# Each script is a target of its own, and its output is kept whole, so that make -j can run several at once.
$(SPEED) $(VALIDATE): .venv/installed-benchmark
	@mkdir -p evidence; echo "Running benchmarks/$@.py into evidence/$@.txt"
	@$(ONE_THREAD) $(BIN)/python benchmarks/$@.py > evidence/$@.txt 2>&1; status=$$?; \
	echo "== $@"; cat evidence/$@.txt; exit $$status

$(BIN)/pip:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'tenderlab needs Python 3.11 or later: try make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[cluster,$*]"
	touch $@
