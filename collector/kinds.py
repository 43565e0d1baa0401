"""The kinds of probe, by their configuration key. Listing a class here is all the registration it needs."""

from collector.probe import Probe
from collector.probes.calls.probe import CallProbe, RegisterProbe
from collector.probes.device.probe import DeviceProbe, Ss7Probe
from collector.probes.diameter.probe import DiameterProbe
from collector.probes.dns.probe import DnsProbe
from collector.probes.gtp import GtpProbe
from collector.probes.http.probe import HttpProbe
from collector.probes.icmp import IcmpProbe
from collector.probes.m3ua.probe import M3uaProbe
from collector.probes.prometheus.probe import PrometheusProbe
from collector.probes.sip.probe import SipProbe
from collector.probes.snmp.probe import SnmpProbe
from collector.probes.tcp import TcpProbe

KINDS: dict[str, type[Probe]] = {
    probe.kind: probe
    for probe in (
        SipProbe,
        CallProbe,
        RegisterProbe,
        SnmpProbe,
        DeviceProbe,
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


def names_of(kind: str) -> tuple[str, ...]:
    """All the configuration keys of a kind. Settings under one are inherited under the others."""
    names = DeviceProbe.kind, Ss7Probe.kind
    return names if kind in names else (kind,)
