PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
INSTALL := "$(BIN)/python" -m pip install --quiet --constraint constraints.txt
# Unless PYTHON is named, a finished environment is kept whichever Python made it.
KEEP := $(if $(filter file,$(origin PYTHON)),--keep-finished)

.PHONY: book test lint unit book-from-wheel verdicts bench always

book: .venv/installed
	"$(BIN)/alm" build

test: lint unit book-from-wheel
	"$(BIN)/pytest" -n auto -m book

lint: .venv/installed-test
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

unit: .venv/installed-test
	"$(BIN)/pytest" -n auto -m "not book"

# One build tests the site and the packaging together: the wheel shadows the checkout.
book-from-wheel: .venv/installed-test
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	"$(BIN)/python" -m build --outdir "$$scratch/dist" > "$$scratch/log" && \
	$(INSTALL) --no-deps --target "$$scratch/lib" "$$scratch"/dist/*.whl && \
	cd "$$scratch" && export PYTHONPATH="$$scratch/lib" && \
	"$(BIN)/python" -c "from alm_lib.resources import PROJECT; assert PROJECT.name == '_project'" && \
	"$(BIN)/alm" build --output "$(CURDIR)/build"

verdicts: .venv/installed
	"$(BIN)/python" -c "import pandas; pandas.read_csv('build/html/scorecard.csv', dtype=str) \
	.to_csv('tests/verdicts.csv', columns=['paper', 'key', 'verdict'], index=False)"

bench: .venv/installed .venv-bench/installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 RAYON_NUM_THREADS=1 "$(BIN)/python" -m benchmarks $(PARTS)

# The file changes only when the environment is made afresh, and then the install is repeated.
.venv/pyvenv.cfg .venv-bench/pyvenv.cfg: always
	@$(PYTHON) .ci/prepare_venv.py $(@D) $(KEEP)

.venv/installed: pyproject.toml constraints.txt .venv/pyvenv.cfg
	$(INSTALL) --editable .
	touch $@

.venv/installed-test: pyproject.toml constraints.txt .venv/pyvenv.cfg
	$(INSTALL) --editable ".[test]"
	touch $@ .venv/installed

.venv-bench/installed: benchmarks/requirements.txt .venv-bench/pyvenv.cfg
	.venv-bench/bin/python -m pip install --quiet --requirement $<
	touch $@
