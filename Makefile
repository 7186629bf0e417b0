PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test test-slow test-bluesky lint bench

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -c constraints.txt -e ".[dev]"
	touch $@

demo: install
	$(BIN)/ap-platform demo

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow and not bluesky"

test-slow: install
	$(BIN)/pytest --numprocesses 2 -m slow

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

bench: install
	$(BIN)/python -m benchmarks $(ONLY)
