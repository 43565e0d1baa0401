from tests.support.daemon import QUICK, Daemon, write_config
from tests.support.processes import free_port
from tests.support.snmpd import Mib, snmpd


def test_a_learnt_limit_is_exported_until_its_agent_is_removed(tmp_path):
    port, values = free_port(), {f"1.3.6.1.4.1.99.{n}": "x" * 200 for n in range(7)}
    agents = {'edge "1"': {"host": "127.0.0.1", "port": port, "max_repetitions": 0}}
    elements = {
        oid: {"snmp": {"agent": 'edge "1"', "oid": oid, "up": [text]}} for oid, text in values.items()
    }
    config = write_config(tmp_path, defaults=QUICK, agents=agents, elements=elements)
    with (
        snmpd(tmp_path, port, "[snmp] sendMessageMaxSize 1000", mib=Mib(tmp_path, values)),
        Daemon(tmp_path, "run", config) as daemon,
    ):
        daemon.wait_for("availd_snmp_max_oids", 4, agent='edge "1"')
        daemon.wait_for("availd_snmp_max_repetitions", 0, agent='edge "1"')
        write_config(tmp_path, elements={"spare": {}})
        assert daemon.reload()
        daemon.wait_for("availd_snmp_max_oids", None)
