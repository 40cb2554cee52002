PYTHON ?= python3
BIN := .venv/bin
FOLDERS := analysis harness injectors models

.PHONY: demo test lint types packages testbed

demo: .venv/.core
	$(BIN)/ninelab demo

# Live tests mostly wait, so three run at a time even on two cores.
test: .venv/.dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 3 --dist worksteal

lint: .venv/.dev types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	@for folder in $(FOLDERS); do \
		files=$$(find $$folder -maxdepth 1 -type f | wc -l); \
		[ $$files -le 6 ] || { echo "$$folder/ has $$files loose files: at most 6 are allowed"; exit 1; }; \
	done
	MYPYPATH=build/types $(BIN)/mypy -p ninelab

# mypy cannot follow the folders to their one import name, so it is shown links to them.
types:
	@mkdir -p build/types/ninelab
	@ln -sfn ../../../base build/types/ninelab/_base
	@for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/types/ninelab/$$folder; done

packages:
	@sh .ci/install-packages

# Builds the published video-on-demand testbed, a QEMU guest, and runs its study. Needs root.
testbed: .venv/.dev
	$$([ $$(id -u) = 0 ] || echo sudo) sh examples/vod-testbed/testbed.sh

.venv/.core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.dev: pyproject.toml | packages
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable \
		".[dev,dask,ec2$$(pkg-config --exists libvirt 2>/dev/null && echo ,libvirt)]"
	@touch $@ .venv/.core
