"""A network as an operator has it: 40 services of 8 customers, over shared and private elements."""

import random

from availd.formats.text import format_time
from tests.support.daemon import write_config

CUSTOMERS = ("harbour", "airport", "clinic", "city-hall", "bank", "university", "taxis", "Stadtwerke Süd")
KINDS = ("voice", "emergency", "sip-trunk", "sms", "contact-centre-with-a-long-name")


def customer_network(folder, now, **sections):
    """The configuration, and a list of outages for the 80 days before `now`. Nothing in it is polled."""
    elements = {f"{kind}-{number}": {"type": kind} for kind in ("sbc", "hss") for number in (1, 2, 3, 4)}
    services = {}
    for number, customer in enumerate(CUSTOMERS):
        site, first = ("north", 1) if number < 5 else ("south", 3)
        elements[f"access-{number}"] = {"type": "access", "labels": {"site": site}}
        pairs = [{"parallel": [f"{kind}-{first}", f"{kind}-{first + 1}"]} for kind in ("sbc", "hss")]
        for place, kind in enumerate(KINDS):
            doubled = {"parallel": [f"sbc-{each}" for each in (1, 2, 3, 4)]}
            services[f"{customer}-{kind}"] = {
                "model": doubled if kind == "emergency" else {"series": [f"access-{number}", *pairs]},
                "target": "99.99999%" if kind == "emergency" else "99.9%",
                "users": 150 * (number + 1) * (place + 1),
                "labels": {"customer": customer, "site": site},
            }
    config = write_config(
        folder,
        defaults={"assume_up": True, "mttr": "2h"},
        types={"sbc": {"mtbf": "50000h"}, "hss": {"mtbf": "80000h"}, "access": {"mtbf": "9000h"}},
        elements=elements,
        services=services,
        **sections,
    )
    draw = random.Random(1)
    outages = [
        (f"access-{draw.randrange(8)}", draw.uniform(3, 78), draw.choice([2, 9, 50])) for _ in range(12)
    ]
    outages += [("sbc-1", 2, 95), ("sbc-2", 1.98, 40)]
    spans = ((name, round(now - days * 86_400), 60 * minutes) for name, days, minutes in outages)
    rows = (f"{name},{format_time(start)},{format_time(start + seconds)}" for name, start, seconds in spans)
    (folder / "outages.csv").write_text("element,start,end\n" + "\n".join(rows) + "\n")
    return config, folder / "outages.csv"
