"""A small regional operator: three sites with eleven customers each, and three services over two linksets."""

SITES = ("ALN", "BRK", "COV")


class Operator:
    def __init__(self):
        self.elements, self.blocks, self.services = {}, {}, {}
        for site in SITES:
            self._add_site(site, site.lower())
        for site in SITES[:2]:
            self._add_linkset(site, f"{site.lower()}-hlr", f"{site.lower()}-stp")
        for name, users in {"mobile": 85000, "sms": 60000, 'a "b" \\ <i>{{ $x }}': 9000}.items():
            model = {"parallel": ["aln-hlr", "brk-hlr"]}
            self.services[name] = {
                "model": model,
                "users": users,
                "target": "80%",
                "labels": {"team": "Core"},
            }

    def _add_site(self, site, prefix):
        router, pair = f"{prefix}-router", [f"{prefix}-sbc-1", f"{prefix}-sbc-2"]
        self.blocks[f"{prefix}-sbc"] = {"parallel": pair}
        switches = [f"{prefix}-access-{number}" for number in range(1, 12)]
        self.elements |= {name: {"labels": {"site": site}} for name in (router, *pair, *switches)}
        for number, switch in enumerate(switches, 1):
            self.services[f"{prefix}-{number}"] = {
                "model": {"series": [switch, router, f"{prefix}-sbc"]},
                "users": 100 * number,
                "target": "99.9999%" if number <= 3 else "80%",
                "labels": {
                    "customer": f"Customer {prefix}-{number}",
                    "team": ("Public", "Business")[number % 2],
                },
            }

    def _add_linkset(self, site, linkset, stp):
        links = [f"{linkset}-{code}" for code in range(4)]
        self.elements[stp] = {"labels": {"site": site}}
        self.elements |= {name: {"labels": {"linkset": linkset}, "behind": stp} for name in links}
        self.blocks[linkset] = {"series": [stp, {"at_least": 2, "of": links}]}

    def at(self, site):
        return [name for name, keys in self.elements.items() if keys["labels"].get("site") == site]

    def sections(self, probe):
        """The configuration. `probe` gives the keys of an element's probe, from its name."""
        elements = {name: keys | probe(name) for name, keys in self.elements.items()}
        return {"elements": elements, "blocks": self.blocks, "services": self.services}
