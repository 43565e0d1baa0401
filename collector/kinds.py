"""The kinds of probe, by their configuration key. Listing a class here is all the registration it needs."""

from collector.calls.probe import CallProbe, RegisterProbe
from collector.diameter.probe import DiameterProbe
from collector.dns.probe import DnsProbe
from collector.gtp import GtpProbe
from collector.http.probe import HttpProbe
from collector.icmp import IcmpProbe
from collector.probe import Probe
from collector.prometheus.probe import PrometheusProbe
from collector.sip.probe import SipProbe
from collector.snmp.probe import SnmpProbe
from collector.ss7.m3ua.probe import M3uaProbe
from collector.ss7.probe import Ss7Probe
from collector.tcp import TcpProbe

KINDS: dict[str, type[Probe]] = {
    probe.kind: probe
    for probe in (
        SipProbe,
        CallProbe,
        RegisterProbe,
        SnmpProbe,
        Ss7Probe,
        M3uaProbe,
        DiameterProbe,
        GtpProbe,
        DnsProbe,
        HttpProbe,
        TcpProbe,
        IcmpProbe,
        PrometheusProbe,
    )
}
