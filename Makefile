PYTHON ?= python3
# NetBox needs Python 3.12 or later.
NETBOX_PYTHON ?= python3.12
NETBOX_VENV ?= .venv/netbox
LOWEST_VENV ?= .venv/lowest
# Between them these use every dependency.
LOWEST_TESTS ?= tests/golden tests/availd/cli/test_commands.py tests/availd/spreadsheets \
	tests/availd/store/test_store.py tests/availd/web/access tests/collector/probes/dns \
	tests/collector/probes/http tests/collector/probes/snmp/protocol
BIN := .venv/bin
PEERS := kamailio kamailio-tls-modules snmpd snmp osmo-stp prometheus prometheus-alertmanager postgresql \
	scram graphviz chromium fonts-dejavu-core systemd libfaketime pgbouncer \
	freediameterd freediameter-extensions iproute2 osmo-ggsn nsd nghttp2-server sip-tester gcc libc6-dev

# The tests start availd hundreds of times.
unexport PYTHONDONTWRITEBYTECODE
# The arrays are small, so threads in the linear algebra library would only spin.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test lint peers faults sctp netbox lowest bench constraints

demo: .venv/.installed
	$(BIN)/availd demo $(ARGS)

test: .venv/.installed-dev
	$(BIN)/pytest -q -n 4 --dist worksteal $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

peers:
	tests/support/install-peers $(PEERS)

faults: .venv/.installed-dev
	$(BIN)/pytest -q -s tests/faults tests/collector/probes/calls/test_real_peers.py --full --no-skips $(ARGS)

sctp: .venv/.installed-dev
	tests/support/install-peers qemu-system-x86 osmo-stp freediameterd freediameter-extensions
	tests/sctp/run

netbox: .venv/.installed-dev
	tests/support/install-peers postgresql redis-server libpq-dev gcc
	test -x $(NETBOX_VENV)/bin/pip || $(NETBOX_PYTHON) -m venv $(NETBOX_VENV)
	$(NETBOX_VENV)/bin/pip install -q --disable-pip-version-check netbox==4.7.3
	NETBOX_VENV=$(NETBOX_VENV) $(BIN)/pytest -q -s --no-skips tests/netbox/real.py $(ARGS)

# Tests with each dependency at the lowest version that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear $(LOWEST_VENV)
	grep -v '^requires' pyproject.toml | grep -oE '"[^" ]+>=[0-9.]+' \
		| sed -E 's/"|\[.*\]//g; s/>=/==/' > $(LOWEST_VENV)/lowest.txt
	$(LOWEST_VENV)/bin/pip install -q --disable-pip-version-check -c $(LOWEST_VENV)/lowest.txt -e '.[postgres]' \
		hypothesis jsonschema playwright psutil pytest pytest-asyncio pytest-timeout snmpsim-data
	$(LOWEST_VENV)/bin/pytest -q -W error::UserWarning $(LOWEST_TESTS) $(ARGS)

bench: .venv/.installed-dev
	tests/support/install-peers kamailio snmpd sip-tester scram prometheus-snmp-exporter prometheus-blackbox-exporter \
		postgresql zabbix-server-pgsql
	$(BIN)/pip install -q -c constraints.txt -e '.[bench]'
	$(BIN)/python -m benchmarks $(ARGS)

# Pins whatever .venv holds now.
constraints:
	$(BIN)/pip list --format=freeze --exclude availd --exclude pip --exclude setuptools > constraints.txt

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -c constraints.txt -e .
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@ .venv/.installed
