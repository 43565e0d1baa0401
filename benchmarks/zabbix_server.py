"""Debian's Zabbix server, set up to poll the ifOperStatus of interfaces on loopback and nothing else.

Zabbix's API is part of its PHP front end, so the hosts are written straight into its database.
"""

import gzip
from collections.abc import Sequence
from pathlib import Path

import psycopg

from benchmarks.network import TIMEOUT_SECONDS
from collector.probes.snmp.states.readings import IF_OPER
from tests.support.processes import Process, need

_SQL_FILES = Path("/usr/share/zabbix-server-pgsql")
_SETTINGS = {
    "ListenIP": "127.0.0.1",
    "SourceIP": "127.0.0.1",
    "AllowRoot": 1,
    "LogType": "console",
    "Timeout": round(TIMEOUT_SECONDS),
    "StartPollers": 10,
    "CacheSize": "128M",
    "ValueCacheSize": "32M",
    # Processes that would have no work here, and would only count against Zabbix's memory.
    **dict.fromkeys(["StartTrappers", "StartDiscoverers", "StartPingers", "StartHTTPPollers"], 0),
    **dict.fromkeys(["StartProxyPollers", "StartODBCPollers", "StartHistoryPollers"], 0),
}
_HOSTS = """
-- This takes the stock host, the templates and the discovery rule for 192.168.0.0/24 with it.
TRUNCATE hosts, triggers, drules CASCADE;
INSERT INTO hosts (hostid, host, name)
    SELECT n, 'router-' || n, 'router-' || n FROM generate_series(1, %(agents)s) n;
-- Type 2 is SNMP.
INSERT INTO interface (interfaceid, hostid, main, type, ip, port)
    SELECT hostid, hostid, 1, 2, '127.0.0.1', %(port)s FROM hosts;
INSERT INTO interface_snmp (interfaceid, version, bulk, community) SELECT hostid, 2, 1, 'public' FROM hosts;
-- Type 20 is SNMP, and value type 3 a whole number. History and trends are as in Zabbix's own template.
INSERT INTO items (itemid, hostid, interfaceid, type, value_type, snmp_oid, key_, delay, history, trends)
    SELECT row_number() OVER (), hostid, hostid, 20, 3, %(oid)s || '.' || n, 'ge' || n,
        %(interval)s, '7d', '0'
    FROM hosts, unnest(%(rows)s::int[]) n;
INSERT INTO item_rtdata (itemid) SELECT itemid FROM items;
-- Like availd's defaults: a problem begins after three values other than 1 (up), and ends after two of 1.
INSERT INTO triggers (triggerid, description, expression, recovery_mode, recovery_expression)
    SELECT itemid, key_ || ' is down', '{' || 2 * itemid || '}>1', 1, '{' || 2 * itemid + 1 || '}=1'
    FROM items;
INSERT INTO functions (functionid, itemid, triggerid, name, parameter)
    SELECT 2 * itemid, itemid, itemid, 'min', '$,#3' FROM items
    UNION ALL SELECT 2 * itemid + 1, itemid, itemid, 'max', '$,#2' FROM items;
"""


def fill_database(url: str, agents: int, port: int, rows: Sequence[int], interval_seconds: int) -> None:
    """Each host has an item and a trigger for each of these rows of the interface table."""
    values = {
        "agents": agents,
        "port": port,
        "rows": list(rows),
        "oid": IF_OPER,
        "interval": interval_seconds,
    }
    with psycopg.connect(url, autocommit=True, cursor_factory=psycopg.ClientCursor) as database:
        for part in ("schema", "images", "data"):
            database.execute(gzip.decompress((_SQL_FILES / f"{part}.sql.gz").read_bytes()))
        database.execute(_HOSTS, values)
        database.execute("VACUUM ANALYZE")
        database.execute("CHECKPOINT")


def zabbix_server(folder: Path, url: str) -> Process:
    """A server that is not yet started."""
    database = psycopg.conninfo.conninfo_to_dict(url)
    settings = _SETTINGS | {
        "DBHost": database["host"],
        "DBPort": database["port"],
        "DBName": database["dbname"],
        "DBUser": database["user"],
        "DBPassword": database["password"],
        "PidFile": folder / "pid",
        "SocketDir": folder,
    }
    file = folder / "zabbix_server.conf"
    environment = {"MIBS": "", "SNMP_PERSISTENT_DIR": str(folder / "snmp")}
    server = Process([need("zabbix_server"), "--foreground", "-c", file], folder, env=environment)
    file.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
    return server
