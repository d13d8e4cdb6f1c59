PYTHON_VERSION := $(shell cat .python-version)
PYTHON ?= $(shell python$(PYTHON_VERSION) -c '' 2>/dev/null && echo python$(PYTHON_VERSION) || echo python3)
COMMA := ,
BIN := .venv/bin
WINE := $(BIN)/python packaging/wine.py
PIP_INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
INSTALL_PROJECT := $(PIP_INSTALL) --build-constraint constraints.txt --editable

.PHONY: run test lint app test-installed windows test-windows test-installer upgrade bench soak fuzz mutate docs screenshots clean

run: .venv/.run
	@$(BIN)/python packaging/prepare.py window
	@$(BIN)/python packaging/start.py

test: .venv/.dev
	@$(BIN)/python packaging/prepare.py tests
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

app: .venv/.app
	$(BIN)/python -m PyInstaller --noconfirm --log-level WARN pyinstaller.spec

test-installed: .venv/.dev app
	$(BIN)/python -m pytest -m installed

windows: .venv/.windows
	$(WINE) run python -m PyInstaller --noconfirm --log-level WARN \
		--workpath build/windows/work --distpath build/windows pyinstaller.spec
	$(BIN)/python packaging/installer.py build/windows/oisl-workbench dist
	mv build/windows/*.zip dist

test-windows: .venv/.windows
	$(WINE) test

test-installer: windows
	$(WINE) test -m installed tests/installed/test_packaged.py tests/installed/windows

upgrade: .venv/.created
	$(BIN)/python tools/update_constraints.py
	$(MAKE) test

docs: .venv/.dev
	$(BIN)/python -m tools.manual.generate

screenshots: .venv/.dev
	$(BIN)/python -m tools.manual.screenshots

bench: .venv/.dev
	$(BIN)/python -m tools.benchmarks $(ONLY)

soak: .venv/.dev
	OISL_SOAK_STEPS=5000 $(BIN)/python -m pytest -rP tests/gui/test_soak.py

fuzz: .venv/.dev .venv/.fuzz
	$(BIN)/python -m tools.fuzz $(SECONDS_EACH)

mutate: .venv/.dev .venv/.mutate
	$(BIN)/python -m tools.mutations

clean:
	rm -rf .venv build dist figures

.venv/.created: .python-version
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < ($(subst .,$(COMMA),$(PYTHON_VERSION))))' || \
		{ echo "Python $(PYTHON_VERSION) or later is required. Set PYTHON, as in: make run PYTHON=/path/to/python"; exit 1; }
	@$(PYTHON) packaging/prepare.py venv
	$(PYTHON) -m venv --clear .venv
	$(PIP_INSTALL) pip
	touch $@

.venv/.run: pyproject.toml constraints.txt .venv/.created
	$(INSTALL_PROJECT) .
	touch $@

# Each of these stamps is named after an extra in pyproject.toml.
.venv/.dev .venv/.app .venv/.windows .venv/.fuzz .venv/.mutate: .venv/.%: pyproject.toml constraints.txt .venv/.created
	$(INSTALL_PROJECT) '.[$*]'
	touch .venv/.run $@
