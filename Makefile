# Each target sets up what it needs, in an environment inside the checkout.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# The commit or tag that `bench` and `agreement` compare with. This is release 1.1.
RELEASE ?= d551255
SAMPLE = sample_data/synthetic_arctic_march.nc

.PHONY: demo test lint docs notebooks bench agreement

demo: $(VENV)/.has-package  ## Draw the histogram of the synthetic sample, and print its shares
	$(BIN)/sfcflux histogram $(SAMPLE) --where ice --freq 1D --overwrite -o histogram.png
	$(BIN)/sfcflux frequency $(SAMPLE) --groupby surface_type

test: $(VENV)/.has-test  ## With bytecode, or each test's own process would compile its imports again
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n auto $(ARGS)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.has-dev  ## Rewrite the generated tables, and build the site into site/
	$(BIN)/python scripts/tables.py
	$(BIN)/mkdocs build --strict

notebooks: $(VENV)/.has-dev  ## Run them; ARGS=--write stores their outputs
	$(BIN)/python scripts/run_notebooks.py $(ARGS)

bench: .venv-bench/release-$(RELEASE)
	.venv-bench/bin/python benchmarks/run.py $< $(ARGS)

agreement: .venv-bench/release-$(RELEASE)  ## What differs; ARGS may name a folder of real files
	.venv-bench/bin/python benchmarks/agreement.py $< $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

.venv-bench/.has-peers: pyproject.toml benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --editable ".[grib,zarr]" -r benchmarks/requirements.txt
	touch $@

.venv-bench/release-$(RELEASE): | .venv-bench/.has-peers
	.venv-bench/bin/python -m pip install --quiet --no-deps --target $@ "git+file://$(CURDIR)@$(RELEASE)"
