# make demo    set up, solve the 70 degree delta wing, and write its report
# make test    set up, and run the tests in two processes (PYTEST_ARGS="-k deck" picks some)
# make lint    run ruff, mypy and fortitude
# make validate DATA=FOLDER   check against theory, measurements and other codes (PARTS=quick needs no data)
# make install set up, and install the package into .venv
# make build   compile in place, for work with PYTHONPATH=pydriver
# make solve   compile only the executable, build/release/apexflow-solve

PYTHON ?= python3
VENV ?= .venv
# Not taken from the environment, where such names may mean something else.
PARTS =
DATA =
OUTPUT = runs/validation
ARGS =
bin := $(VENV)/bin
in_venv := PATH="$(abspath $(bin)):$$PATH"
pip_install := $(in_venv) $(bin)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test validate lint install build solve system clean
.NOTPARALLEL:

demo: install
	$(bin)/apexflow run cases/delta70.toml -o runs/demo --overwrite

test: install $(VENV)/.group-test
	$(in_venv) $(bin)/pytest --numprocesses 2 --dist loadfile $(PYTEST_ARGS)

validate: install
	@$(in_venv) PYTHONPATH="tests$${PYTHONPATH:+:$$PYTHONPATH}" \
	  $(bin)/python -m validation $(PARTS) $(if $(DATA),--data "$(DATA)") --output "$(OUTPUT)" $(ARGS)

lint: $(VENV)/.group-lint install
	$(bin)/ruff check .
	$(bin)/ruff format --check --quiet pydriver fortran tests
	$(bin)/mypy
	$(bin)/fortitude check fortran tests

install: $(VENV)/.group-build
	@echo "Building and installing Apexflow; the first time takes a few minutes."
	@$(pip_install) --no-build-isolation --config-settings=build-dir=build/wheel .

solve: build/release/build.ninja
	$(in_venv) ninja -C build/release $(NINJA_ARGS) apexflow-solve

build: build/release/build.ninja
	$(in_venv) ninja -C build/release $(NINJA_ARGS)
	install -d pydriver/apexflow/_native
	install build/release/apexflow-solve build/release/pydriver/core.py build/release/pydriver/_core*.so pydriver/apexflow/_native

build/release/build.ninja: | $(if $(wildcard $(bin)/meson),,$(VENV)/.group-build)
	$(in_venv) meson setup build/release $(MESON_ARGS)

system:
	@sh scripts/system-packages "$(PYTHON)"

$(VENV)/.created: | system
	$(PYTHON) -m venv $(VENV)
	@$(pip_install) "pip>=25.1"
	@touch $@

$(VENV)/.group-%: pyproject.toml | $(VENV)/.created
	@echo "Installing the Python packages of the $* group."
	@$(pip_install) --group $*
	@touch $@

clean:
	rm -rf build pydriver/apexflow/_native
