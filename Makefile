PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
CONDA_R := $(CURDIR)/$(VENV)/conda-r
export R_LIBS := $(CURDIR)/$(VENV)/r-library

.PHONY: demo docs test lint mypy lintr bench simulations test-oldest test-newest test-conda-r r

demo: $(VENV)/base
	$(PIP) --editable '.[plot,formulas]' causaldata
	mkdir -p examples/output
	cd examples/output && ../../$(BIN)/python ../florida.py

# The site is built afresh, because Sphinx repeats no warning about a page that has not changed.
# docs/api holds the pages that it generates from docs/api.rst.
docs: $(VENV)/docs
	rm -rf build/docs docs/api
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/docs/doctrees docs build/docs/html
	@echo "Open build/docs/html/index.html in a browser."

test: lint docs
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist loadfile --no-loadscope-reorder -m 'not simulation'
	$(MAKE) test-conda-r

lint: $(VENV)/tools r
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MAKE) --jobs 2 mypy lintr

mypy:
	$(BIN)/mypy

lintr:
	! command -v Rscript >/dev/null || Rscript tests/lint.R

bench: $(VENV)/tools r
	cd tests && ../$(BIN)/python -m bench $(PARTS)

simulations: $(VENV)/tools
	$(PIP) --group simulations
	$(BIN)/pytest -m simulation
	for script in tables gamma_figures design_1 design_2 period_effects \
	    placebo_laws seasonal_laws count_laws other_levels hard_designs backtests \
	    common_slopes auto_rho few_treated pruning; do \
	  OPENBLAS_NUM_THREADS=1 $(BIN)/python examples/simulations/$$script.py || exit 1; \
	done

# The Python tests again, at the two ends of what pyproject.toml declares.
OLDEST_PYTHON ?= python3.10
NEWEST_PYTHON ?= python3.13
test-oldest: INTERPRETER = $(OLDEST_PYTHON)
test-oldest: PINS = --constraint tests/oldest.txt
test-newest: INTERPRETER = $(NEWEST_PYTHON)
test-oldest test-newest:
	$(INTERPRETER) -m venv $(VENV)-$@
	$(VENV)-$@/bin/python -m pip install --quiet 'pip>=25.1'
	$(VENV)-$@/bin/python -m pip install --quiet $(PINS) --editable '.[all]' --group test
	OPENBLAS_NUM_THREADS=1 $(VENV)-$@/bin/pytest -n auto -m 'not r and not slow'

# Debian has neither fixest nor modelsummary. `R CMD check` runs all the other R tests, and
# `R_FILTER=.` runs those here too. The libraries of any other R are kept out.
R_FILTER ?= fixest|modelsummary
IN_CONDA_R = R_LIBS= R_LIBS_USER=$(CONDA_R)/lib/R/library NOT_CRAN=true LC_ALL=C.UTF-8 \
  OPENBLAS_NUM_THREADS=1 RETICULATE_PYTHON=$(CURDIR)/$(BIN)/python micromamba run --prefix $(CONDA_R)
ifeq ($(shell command -v micromamba),)
test-conda-r:
	@echo "micromamba is missing, so the R tests with fixest and modelsummary are SKIPPED."
else
test-conda-r: $(VENV)/base $(CONDA_R)/ready
	$(IN_CONDA_R) R CMD INSTALL --no-docs r-package
	$(IN_CONDA_R) Rscript tests/conda-r.R '$(R_FILTER)'
endif

$(CONDA_R)/ready: tests/conda-r.txt
	micromamba create --yes --quiet --prefix $(CONDA_R) --override-channels --channel conda-forge \
	  --file tests/conda-r.txt
	touch $@

# rpy2 is compiled against R, so it comes second.
r: $(VENV)/tools
	sh tests/install-r.sh
	! command -v Rscript >/dev/null || $(PIP) --group r || \
	  echo "rpy2 did not install, so the check against lm() will be SKIPPED."

$(VENV)/base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PIP) 'pip>=25.1'
	$(PIP) --editable .
	touch $@

$(VENV)/tools: $(VENV)/base
	$(PIP) --editable '.[all]' --group test --group models --group lint
	touch $@

$(VENV)/docs: $(VENV)/base
	$(PIP) --group docs
	touch $@
