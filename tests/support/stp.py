"""The tables of a Cisco ITP, for real snmpd to serve. Point codes are numbers, shown as 0.0.N."""

from collector.devices.oid import SYS_UPTIME
from tests.support.snmpd import Ticks

LINKSET, LINK = "1.3.6.1.4.1.9.9.336.1.5.1.1", "1.3.6.1.4.1.9.9.336.1.6.1.1"
DESTINATION, ROUTE = "1.3.6.1.4.1.9.9.334.1.2.2.1", "1.3.6.1.4.1.9.9.334.1.2.3.1"
MASK = 16383


def _text(name):
    return ".".join(map(str, [len(name), *name.encode()]))


def linkset_state(adjacent, is_up, network=""):
    """The linkset to a point code, with its two links."""
    row = f"{_text(network)}.{_text(f'ls{adjacent}')}"
    return {f"{LINKSET}.6.{row}": 1 if is_up else 3} | {
        f"{LINK}.3.{row}.{slc}": 1 if is_up else 2 for slc in (0, 1)
    }


def itp(own, routes, network=""):
    """`routes` has, for each destination, the adjacent point codes that lead there, the cheapest first."""
    values = {SYS_UPTIME: Ticks(100_000)}
    for dpc, hops in routes.items():
        row = f"{_text(network)}.{dpc}.{MASK}"
        values |= {f"{DESTINATION}.1.{row}": 2, f"{DESTINATION}.13.{row}": f"0.0.{dpc}"}
        for cost, adjacent in enumerate(hops, 1):
            linkset = _text(f"ls{adjacent}")
            values |= linkset_state(adjacent, True, network) | {
                f"{ROUTE}.6.{row}.{cost}.{linkset}": 2,
                f"{LINKSET}.2.{_text(network)}.{linkset}": own,
                f"{LINKSET}.4.{_text(network)}.{linkset}": adjacent,
            }
    return values
