BIN := .venv/bin
PYTHON ?= $(or $(wildcard $(BIN)/python),python3)

.DEFAULT_GOAL := install
.PHONY: demo install test test-slow test-bluesky lint wheels bench

demo: .venv/installed-for-use
	$(BIN)/ap-platform demo

.venv/installed-for-use: pyproject.toml constraints.txt
	$(PYTHON) scripts/install.py
	touch $@

# With the development tools.
install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) scripts/install.py --extras dev
	touch $@ .venv/installed-for-use

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow and not bluesky"

test-slow: install
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m slow

# The servers listen on every interface, so they get a network that has only loopback.
test-bluesky: install .bluesky_cache/installed
	unshare --net --map-root-user sh -c 'ip link set lo up && $(BIN)/pytest -m bluesky tests/bluesky'

# SQLite is compiled here, and unoptimised it takes under a minute.
.bluesky_cache/installed: tests/bluesky/package.json tests/bluesky/package-lock.json
	mkdir -p $(@D)
	cp $^ $(@D)
	cd $(@D) && npm ci --ignore-scripts
	cd $(@D)/node_modules/better-sqlite3 && CFLAGS=-O0 CXXFLAGS=-O0 npm run build-release
	touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/sqlfluff lint dbt_project/models dbt_project/tests

wheels: install
	$(BIN)/python -m scripts.check_wheels

bench: install
	$(BIN)/python -m benchmarks $(ONLY)
