PYTHON ?= python3
BIN := .venv/bin
PACKAGES := edge firmware_cfg kernels models_tflite tools

.PHONY: demo test test-slow lint cards api

demo: .venv/.plot .venv/.page
	$(BIN)/lifesign demo

test: .venv/.dev
	$(BIN)/pytest -n auto --dist worksteal -m 'not slow' $(ARGS)

test-slow: .venv/.dev
	$(BIN)/pytest -n auto --dist worksteal -m slow $(ARGS)

lint: .venv/.dev build/typed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

cards: .venv/.plot
	for model in models_tflite/*.tflite models_tflite/*.npz; do $(BIN)/lifesign models $$model > $${model%.*}.md; done

api: .venv/.plot
	$(BIN)/python docs/make_api.py > docs/api.md

# One stamp for each extra that has been installed.
.venv/.%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@

# mypy and editors do not follow the package-dir mapping, so they get the namespace as links.
build/typed:
	mkdir -p $@/lifesign
	for package in $(PACKAGES); do ln -sfn ../../../$$package $@/lifesign/$$package; done
