# `make demo` and `make test` install what they need: Debian packages, then Python ones in .venv.

PYTHON ?= /usr/bin/python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

BUILD_PACKAGES := gcc pkg-config swig python3-dev python3-venv libsystemd-dev \
	libgirepository1.0-dev libcairo2-dev
RUN_PACKAGES := device-tree-compiler cpp dbus fuse3 udev util-linux
TEST_PACKAGES := libdbus-1-dev systemd git acpi upower i3status curl iproute2

# $(call quietly,WHAT,COMMAND) says what it does in one line, and shows the rest only if it fails.
quietly = echo "$(1)..."; output=$$({ $(2); } 2>&1) || { echo "$$output" >&2; exit 1; }

# $(call apt,PACKAGES) installs those that are missing.
define apt
@missing=$$(for package in $(1); do \
	dpkg-query -W -f '$${db:Status-Status}\n' $$package 2>/dev/null | grep -qx installed \
	|| echo $$package; done); \
if [ -n "$$missing" ]; then \
	$(call quietly,Installing $$(echo $$missing | wc -w) Debian packages,$(SUDO) apt-get update -qq \
	&& $(SUDO) env DEBIAN_FRONTEND=noninteractive \
	apt-get install -y -qq --no-install-recommends $$missing); \
fi
endef

.PHONY: test lint demo bench clean

test: $(VENV)/.dev $(VENV)/nut
	PATH=$(BIN):$$PATH pytest -q -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

demo: $(VENV)/.system
	@$(BIN)/python examples/demo.py

bench: $(VENV)/.dev
	$(BIN)/python -m compileall -q batteryd
	$(SUDO) $(BIN)/python bench/footprint.py
	$(BIN)/python bench/transfers.py
	$(BIN)/python bench/growth.py
	$(BIN)/python bench/history.py writes

clean:
	rm -rf $(VENV) build dist *.egg-info

-include debian/package.mk

$(VENV)/.system: pyproject.toml
	$(call apt,$(BUILD_PACKAGES) $(RUN_PACKAGES))
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"batteryd needs Python 3.11 or later: name one with make PYTHON=...")'
	@$(call quietly,Building batteryd and its libraries in $(VENV),$(PYTHON) -m venv $(VENV) \
		&& $(BIN)/pip install -e '.[system]')
	@touch $@

$(VENV)/.dev: $(VENV)/.system
	$(call apt,$(TEST_PACKAGES))
	$(BIN)/pip install -q -e '.[dev]'
	@# Unpacked and not installed, since installing it would start a server.
	cd $(VENV) && { command -v prometheus-node-exporter || { \
		{ apt-get download -qq prometheus-node-exporter || { $(SUDO) apt-get update -qq && \
		apt-get download -qq prometheus-node-exporter; }; } && dpkg -x prometheus-*.deb unpacked && \
		mv unpacked/usr/bin/prometheus-node-exporter bin/ && rm -r unpacked prometheus-*.deb; }; }
	@touch $@

# NUT and the libraries that it lacks, likewise unpacked and not installed.
$(VENV)/nut: | $(VENV)/.dev
	rm -rf $@.new && mkdir $@.new
	apt-cache show nut-server >/dev/null 2>&1 || $(SUDO) apt-get update -qq
	cd $@.new && apt-get download -qq $$({ echo nut-server; echo nut-client; \
		apt-get install -s --no-install-recommends nut-server | awk '/^Inst/ {print $$2}'; } | sort -u) \
		&& for deb in *.deb; do dpkg -x $$deb . && rm $$deb; done
	mv $@.new $@
