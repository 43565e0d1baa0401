from tests.support.daemon import QUICK, Daemon, write_config
from tests.support.processes import free_port, wait_for
from tests.support.snmpd import Mib, snmpd
from tests.support.web import api


def test_a_value_that_is_not_understood_is_in_the_log_and_the_api_but_in_no_label(tmp_path):
    port, mib = free_port(), Mib(tmp_path, {"1.3.6.1.4.1.9148.3.2.1.1.4.0": 7357})
    config = write_config(
        tmp_path,
        defaults=QUICK,
        agents={"sbc": {"host": "127.0.0.1", "port": port, "community": "public"}},
        elements={"ha": {"device": {"agent": "sbc", "profile": "acme-packet", "object": "ha"}}},
    )
    with snmpd(tmp_path, port, mib=mib, linkset=False), Daemon(tmp_path / "availd", "run", config) as daemon:
        daemon.wait_for_output("(unlisted_value): the value is 7357")
        daemon.wait_for("availd_element_unknown", 1, element="ha", reason="unlisted_value")
        wait_for(lambda: api(daemon, "element", name="ha")["last_probe"]["detail"] == "the value is 7357")
