PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := $(shell find fftgen -name '*.[ch]' ! -name jobs.h ! -name limits.h)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
# Python then compiles only the modules that are used, and each of them once.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint lint-c sweep upstream cross foreign windows released extras tensors web
.PHONY: examples headers docs wheel bench compat installs clean

run: $(VENV)/.fftgen
	$(BIN)/fftgen build --size 1024

# The suite, with the examples of the manual.
test: $(VENV)/.with-test
	$(BIN)/pytest -n 2 --dist worksteal

# Exhaustive sweeps over lengths, kinds, targets and candidate plans, and the heavy cases of which
# the other targets run a sample.
sweep: $(VENV)/.with-test $(VENV)/.with-peers $(VENV)/.with-wheel $(VENV)/.with-tensors
	$(BIN)/pytest -n 2 -m slow
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 -m "tensors and slow" tests/tensors

# The tests of NumPy and SciPy on fftgen, and those of PyWavelets, astropy and SciPy fused. Then
# fftgen beside librosa, gevent and PyInstaller.
upstream: $(VENV)/.with-test $(VENV)/.with-peers
	$(BIN)/pytest -n 2 -m peers

# neon and an older x86 under qemu-user, firmware on an emulated Cortex-M, clang, C++, the planner's
# fuzzer under the sanitizers, libfftgen and the wheel.
cross: $(VENV)/.with-test $(VENV)/.with-wheel
	$(BIN)/pytest -n 2 -m "cross and not slow"

# The wheels and the libraries for ARM Linux and macOS.
foreign: $(VENV)/.with-test
	$(MAKE) wheel PLATFORM=linux_aarch64
	$(MAKE) wheel PLATFORM=macosx_arm64
	$(BIN)/pytest -n 2 --dist loadgroup -m foreign

# The wheel and the library for Windows, under wine.
windows: $(VENV)/.with-test
	$(MAKE) wheel PLATFORM=win_amd64
	$(BIN)/pytest -n 2 --dist loadgroup -m windows tests/windows

# Each release, built from git history, against this version.
released: $(VENV)/.with-test
	$(BIN)/pytest -n 2 --dist loadgroup -m "released and not slow"

# `upstream`, `cross` and `released` in one run, so that no core waits for the last test of each.
extras: $(VENV)/.with-test $(VENV)/.with-peers $(VENV)/.with-wheel
	$(BIN)/pytest -n 2 --dist loadgroup -m "(peers or cross or released) and not slow"

# PyTorch and JAX, which it installs, with the spectral samples of PyTorch's operator database.
tensors: $(VENV)/.with-test $(VENV)/.with-tensors
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal -m "tensors and not slow" \
	    tests/tensors tests/test_docs.py

# WebAssembly. It needs node 18 or newer, npm and Chromium.
web: $(VENV)/.with-test $(VENV)/.with-compiler
	$(BIN)/pytest -m "web and not slow"

# The committed examples, which a test compares. Each names its target, so that its bytes are the
# same on any machine.
EXAMPLES ?= generated/examples
FFTGEN ?= $(BIN)/fftgen
EXAMPLE = $(FFTGEN) build --no-compile --out "$(EXAMPLES)"

examples: $(if $(filter file,$(origin FFTGEN)),$(VENV)/.fftgen)
	$(EXAMPLE) --size 16 --target scalar
	$(EXAMPLE) --size 64 --target avx2
	$(EXAMPLE) --size 64 --kind rfft --dtype float32 --target neon
	$(EXAMPLE) --size 8 --kind dct2 --dtype float32 --norm ortho --target scalar

# After a built-in pass has got a new job, or a shared limit has changed. The package cannot be
# built before this has run.
headers: $(VENV)/.builder
	$(BIN)/python fftgen/_building headers

# The manual and its reference, in build/site/. Any warning fails.
docs: $(VENV)/.with-docs
	PATH="$(abspath $(BIN)):$$PATH" mkdocs build --strict --config-file docs/site/mkdocs.yml

# With the built-in passes of every target of this architecture. It goes into dist/. A wheel for
# another PLATFORM is built in this tree, whose objects it keeps.
ifdef PLATFORM
wheel: $(VENV)/.with-wheel $(VENV)/.with-compiler
	rm -rf "build/wheel/$(PLATFORM)"
	FFTGEN_BUILD_PLATFORM="$(PLATFORM)" $(BIN)/python -m build --wheel --no-isolation --outdir dist
else
wheel: $(VENV)/.with-wheel
	rm -rf build/wheel
	FFTGEN_BUILD_TARGETS=all $(BIN)/python -m build --outdir build/wheel
	if [ "$$(uname)" = Linux ]; then \
	    PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --wheel-dir dist build/wheel/*.whl; \
	else mkdir -p dist && cp build/wheel/*.whl dist; fi
endif

# Other versions of Python, NumPy and SciPy, and installs from a clean tree with other compilers.
# The scripts say more. With QUICK=1, as in .ci/run, they take only the oldest and the newest tools.
compat:
	PYTHON="$(PYTHON)" .ci/compat

installs:
	PYTHON="$(PYTHON)" .ci/installs

# FFTW names a folder with the shared libraries of an FFTW that was built for this processor.
bench: $(VENV)/.with-bench $(VENV)/.with-test $(VENV)/.with-compiler $(VENV)/.with-tensors
	$(BIN)/pytest bench/
	$(BIN)/python bench/first_calls.py
	$(BIN)/python bench/cliffs.py
	$(BIN)/python bench/signals.py
	$(BIN)/python bench/fused.py
	$(BIN)/python bench/packages.py
	$(BIN)/python bench/modular.py
	$(BIN)/python bench/programs.py
	$(BIN)/python bench/tensors.py
	if command -v npm; then $(BIN)/python bench/wasm.py; fi
	if command -v npm && command -v qemu-system-arm; then $(BIN)/python bench/firmware.py; fi
	$(BIN)/python bench/race.py $(if $(FFTW),--fftw "$(FFTW)")
	$(BIN)/python bench/race.py --built-in --groups fixed other --quick --seconds 0.05 $(if $(FFTW),--fftw "$(FFTW)")
	$(if $(FFTW),$(BIN)/python bench/library.py --fftw "$(FFTW)")

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Apart from `lint`, because it needs tools that pip does not install: clang-format and clang.
lint-c: $(VENV)/.fftgen
	clang-format --dry-run --Werror $(NATIVE)
	python_h=$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))'); \
	numpy_h=$$($(BIN)/python -c 'import numpy; print(numpy.get_include())'); \
	for cc in gcc clang; do \
	    printf '%s\n' $(filter-out fftgen/_bindings/fftw/%,$(filter %.c,$(NATIVE))) | xargs -P 2 -n 1 \
	    $$cc -O2 -pthread -Wall -Wextra -Werror -Ifftgen/_engine -Ifftgen/_engine/include -Ifftgen/_bindings \
	        -isystem "$$python_h" -isystem "$$numpy_h" -o /dev/null -c || exit 1; \
	done

clean:
	rm -rf $(VENV) .venv-compat .venv-installs build dist *.egg-info fftgen/_native.*.so* fftgen/_engine/built
	rm -rf .benchmarks .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.builder: pyproject.toml | $(BIN)/python
	@$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")' >$@.txt
	$(INSTALL) --requirement $@.txt
	@touch $@

# The builder runs before pip, which would hide its progress. Afterwards, an import of fftgen builds
# again what has changed. Without the bytecode, every start outside make is slow where none may be
# written.
$(VENV)/.fftgen: $(VENV)/.builder setup.py
	$(BIN)/python fftgen/_building extension "$${FFTGEN_BUILD_TARGETS:-native}"
	$(INSTALL) --no-build-isolation --editable .
	$(BIN)/python -m compileall -q fftgen
	@touch $@

# By its name, the package is the one that was just installed, and is not built again.
.PRECIOUS: $(VENV)/.with-%
$(VENV)/.with-%: pyproject.toml | $(VENV)/.fftgen
	$(INSTALL) "fftgen[$*]"
	touch $@
