BIN := .venv/bin
INSTALLED := .venv/.installed
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: run test test-slow lint types validate bench install

run: $(INSTALLED)
	$(BIN)/python -m stirfem.example results/example

test: lint types
	-bash scripts/system-packages.sh chromium=chromium
	$(BIN)/pytest -q -n 2 --dist loadfile

test-slow: $(INSTALLED)
	$(BIN)/pytest -q -m slow

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the package-dir mapping, so it reads a tree of links in the installed layout.
types: $(INSTALLED)
	@rm -rf build/types && mkdir -p build/types/stirfem
	@ln -s $(abspath $(wildcard interface/*) cases correlations geometries solver validation) build/types/stirfem
	cd build/types && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p stirfem

validate: $(INSTALLED)
	$(BIN)/stirfem validate --out results/validation

bench: $(INSTALLED)
	-bash scripts/system-packages.sh simpleFoam=openfoam
	$(BIN)/python -m benchmarks --out results/bench

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	bash scripts/setup.sh
	touch $@
