PYTHON ?= python3
BIN := .venv/bin
FOLDERS := analysis harness injectors models
JAVASCRIPT := .ci/javascript
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
# Live tests mostly wait, so four run at a time even on two cores.
PYTEST := pytest -q -n 4 --dist worksteal

.PHONY: demo test quick coverage lint lint-javascript types packages constraints testbed

demo: .venv/.core
	$(BIN)/ninelab demo

test: .venv/.dev
	OMP_NUM_THREADS=1 $(BIN)/$(PYTEST)

# The tests that need no daemon or root, less the slow ones. Installs no Debian package.
quick: .venv/.quick
	OMP_NUM_THREADS=1 $(BIN)/$(PYTEST) --quick -rfE

# Follows subprocesses too. For a part of the tests: make coverage TESTS=tests/models, or TESTS=--quick.
coverage: .venv/.dev
	rm -rf build/coverage
	OMP_NUM_THREADS=1 $(BIN)/coverage run -m $(PYTEST) --timeout 900 $(TESTS); status=$$?; \
		$(BIN)/coverage combine -q && $(BIN)/coverage report && $(BIN)/coverage html && exit $$status

lint: .venv/.dev types lint-javascript
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	@for folder in $(FOLDERS); do \
		files=$$(find $$folder -maxdepth 1 -type f | wc -l); \
		[ $$files -le 6 ] || { echo "$$folder/ has $$files loose files: at most 6 are allowed"; exit 1; }; \
	done
	MYPYPATH=build/types $(BIN)/mypy -p ninelab

lint-javascript: $(JAVASCRIPT)/node_modules
	$(JAVASCRIPT)/node_modules/.bin/biome ci --error-on-warnings --config-path $(JAVASCRIPT) \
		$$(find harness -name '*.js' -o -name '*.ts')
	$(JAVASCRIPT)/node_modules/.bin/tsc --project $(JAVASCRIPT)

$(JAVASCRIPT)/node_modules: $(JAVASCRIPT)/package-lock.json | packages
	cd $(JAVASCRIPT) && npm ci --silent --no-audit --no-fund --ignore-scripts

# mypy cannot follow the folders to their one import name, so it is shown links to them.
types:
	@mkdir -p build/types/ninelab
	@ln -sfn ../../../base build/types/ninelab/_base
	@for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/types/ninelab/$$folder; done

packages:
	@sh .ci/install-packages
	@sh .ci/unpack-engines

# Pins the newest versions that pyproject.toml allows. Needs Python 3.11.
constraints: packages
	$(PYTHON) .ci/write_constraints.py

# Builds the published video-on-demand testbed, a QEMU guest, and runs its study. Needs root.
testbed: .venv/.dev
	$$([ $$(id -u) = 0 ] || echo sudo) sh examples/vod-testbed/testbed.sh

.venv/.core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	@touch $@

.venv/.quick: pyproject.toml .ci/constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --constraint .ci/constraints.txt --editable ".[dev,edit]"
	@touch $@ .venv/.core

.venv/.dev: pyproject.toml .ci/constraints.txt | packages
	$(PYTHON) -m venv .venv
	$(INSTALL) --constraint .ci/constraints.txt --editable \
		".[dev,dask,ec2,edit,ipmi$$(pkg-config --exists libvirt 2>/dev/null && echo ,libvirt)]"
	@touch $@ .venv/.quick .venv/.core
