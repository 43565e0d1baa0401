"""Pages as single HTML files that run no script and load nothing, so that they can be mailed and printed."""

from functools import cache

import jinja2

from availd.formats.text import (
    counted,
    exact_hours,
    format_availability,
    format_hours,
    format_money,
    format_prediction,
    format_share,
)
from availd.formats.times import parse_zone
from availd.version import __version__

CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("availd.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "availability": format_availability,
        "counted": counted,
        "exact": exact_hours,
        "hours": format_hours,
        "money": format_money,
        "prediction": format_prediction,
        "share": format_share,
        "zone": parse_zone,
    }
    return environment


def render(template: str, **values: object) -> str:
    """Fills in a template, which extends `page.html`."""
    page = _environment().get_template(template).render(values, policy=CONTENT_POLICY, version=__version__)
    # Plain ASCII survives any terminal's encoding and any mail system.
    return page.encode("ascii", "xmlcharrefreplace").decode()
