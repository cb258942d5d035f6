PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

.PHONY: run test test-long test-plain test-cluster test-lowest lint bench reproduce calibrate gallery

run: .venv/installed
	$(BIN)/tdpsf run soliton -o output/soliton.zarr --overwrite
	$(BIN)/tdpsf plot output/soliton.zarr -o output/soliton.png

test: .venv/installed
	$(PYTEST) -m "not slow"

test-long: .venv/installed
	$(PYTEST) -m slow

test-plain: .venv/installed
	TDPSF_BACKEND=plain $(PYTEST) tests/core

test-cluster: .venv/installed
	bash tests/cluster/slurm.sh $(BIN)/pytest tests/cluster $(ARGS)

# The package as users install it, with every dependency at its lower bound.
test-lowest:
	rm -rf build
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct \
		--requirements pyproject.toml --extra cluster --extra test .
	OMP_NUM_THREADS=1 $(LOWEST)/bin/pytest tests/lowest tests/workflows/test_batch_systems.py \
		tests/workflows/test_lock.py

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/installed
	$(BIN)/python benchmarks/whole.py
	$(BIN)/python benchmarks/set_up.py
	$(BIN)/python benchmarks/observables.py
	$(BIN)/python benchmarks/release.py $(if $(OLD),--old $(OLD))
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/nested.py
	$(BIN)/python benchmarks/solitons.py
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/dry_run.py

reproduce: .venv/installed
	$(BIN)/tdpsf reproduce -o results

calibrate: .venv/installed
	$(BIN)/tdpsf reproduce --calibration -o results

gallery: .venv/installed
	$(BIN)/tdpsf gallery --overwrite

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[cluster,test,lint]"
	touch $@
