PYTHON ?= python3
NEWEST_PYTHON ?= python3.13
VENV ?= .venv
BIN = $(VENV)/bin
PEERS = .venv-bench
WILDBOAR = .venv-wildboar
PAIRS ?= 100000
# The commit of the last release, which `make bench` races.
RELEASE ?= fe42071
OLDEST = scikit-learn==1.6.0 numpy==1.26.0 numba==0.60.0 joblib==1.4.0 scipy==1.11.1
# The tests of Dask's frames need pyarrow, whose newest releases refuse numpy 1.
OLDEST += pyarrow==21.0.0

.PHONY: demo heartbeats test test-narrow test-fallback lint docs stress test-versions peers test-peers bench accuracy need-data

demo: $(VENV)/.has-examples
	$(BIN)/python examples/demo.py

heartbeats: $(VENV)/.has-heartbeats
	$(BIN)/python examples/heartbeats.py

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n 2 --dist worksteal

test-narrow: $(VENV)/.has-test
	$(BIN)/python -m tests.narrow

test-fallback: $(VENV)/.has-test
	$(BIN)/python -m tests.fallback

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.has-docs
	rm -rf docs/api build/docs
	$(BIN)/python -m sphinx -q -W docs build/docs
	$(BIN)/python -m tests.built_manual docs build/docs

stress: $(VENV)/.has-test
	$(BIN)/python -m tests.stress --pairs $(PAIRS)
	$(BIN)/python -m tests.stress_with_poses --pairs $$(($(PAIRS) / 10))
	$(BIN)/python -m tests.stress_votes --cases $$(($(PAIRS) / 100))

test-versions:
	$(MAKE) test VENV=.venv-oldest PINS="$(OLDEST)"
	$(MAKE) test VENV=.venv-newest PYTHON=$(NEWEST_PYTHON)

# aeon holds numba back, so the peers get an environment of their own.
peers:
	$(MAKE) $(PEERS)/.has-bench VENV=$(PEERS)

# wildboar needs an older scikit-learn than sktdtw does, so it cannot join the other peers.
$(WILDBOAR)/.has-wildboar:
	$(PYTHON) -m venv $(WILDBOAR)
	$(WILDBOAR)/bin/python -m pip install --quiet wildboar==1.2.1
	touch $@

test-peers: peers
	$(PEERS)/bin/python -c "import aeon, tslearn"
	$(PEERS)/bin/python -m pytest tests/test_docs.py -k "aeon or tslearn"

bench: need-data peers $(WILDBOAR)/.has-wildboar build/$(RELEASE)
	$(PEERS)/bin/python -m benchmarks.releases $(DATA) build/$(RELEASE)
	$(PEERS)/bin/python -m benchmarks.neighbors $(DATA)
	$(PEERS)/bin/python -m benchmarks.classifier $(DATA)
	$(PEERS)/bin/python -m benchmarks.find
	$(PEERS)/bin/python -m benchmarks.spotter $(DATA)
	$(PEERS)/bin/python -m benchmarks.speed $(DATA)
	$(PEERS)/bin/python -m benchmarks.scale_and_rotation $(DATA) $(WILDBOAR)/bin/python
	$(PEERS)/bin/python -m benchmarks.start_up
	$(PEERS)/bin/python -m benchmarks.resources
	$(PEERS)/bin/python -m benchmarks.paper $(DATA)
	$(PEERS)/bin/python -m benchmarks.clusters $(DATA)

accuracy: need-data $(VENV)/.has-test peers
	$(PEERS)/bin/python -m benchmarks.classifier_accuracy $(DATA)
	$(BIN)/python -m benchmarks.accuracy $(DATA)
	$(PEERS)/bin/python -m benchmarks.vowels
	$(BIN)/python -m benchmarks.channels $(DATA)
	$(BIN)/python -m benchmarks.rotation_accuracy $(DATA)
	$(BIN)/python -m benchmarks.partial_accuracy $(DATA)
	$(BIN)/python -m benchmarks.event_accuracy $(DATA)
	$(BIN)/python -m benchmarks.spotter_accuracy $(DATA)
	$(PEERS)/bin/python -m benchmarks.cluster_accuracy $(DATA)

build/$(RELEASE):
	mkdir -p build
	git archive --prefix=$@/ --output=$@.tar $(RELEASE) sktdtw
	tar -xf $@.tar

need-data:
	@test -d "$(DATA)" || { echo "Set DATA to the folder of .npz files; see docs/accuracy.md."; exit 1; }

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra, so that a target installs only what it needs.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]" $(PINS)
	touch $@
