"""The correction of a diagram, target or terms that were wrong when the daemon recorded them."""

from collections.abc import Sequence

from availd.analysis.sla.changes import differences
from availd.analysis.versions import InForce, Versions
from availd.app import corrections
from availd.app.inputs import Period
from availd.config.model import Config
from availd.config.versions import Version, encoded, version_of
from availd.errors import InputError, parameter
from availd.formats.text import format_time
from availd.results.entries import CorrectionEntry
from availd.store.designs import with_versions
from availd.store.records import Correction, milliseconds
from availd.store.store import find_store


def backdate(
    config: Config,
    services: Sequence[str],
    period: Period,
    *,
    terms: bool = False,
    note: str = "",
    author: str | None = None,
) -> CorrectionEntry:
    """Puts each service's configured diagram, and with `terms` its target and terms, in force in the past.

    A period with no end lasts until the daemon loaded them.
    """
    if period.start is None or period.start >= min(period.end or period.now, period.now):
        raise InputError(f"{parameter('from')} must lie in the past, and before {parameter('to')}.")
    if (period.end or 0) > period.now:
        raise InputError(f"{parameter('to')} lies in the future. Only the past can be corrected.")
    versions, parts = _recorded(config), []
    for name in dict.fromkeys(services):
        right = version_of(config, config.service(name))
        found = versions.between(name, period.start, period.end or period.now)
        wrong = [each for each in found if _differs(each, right, terms)]
        if period.end is None and _differs(versions.latest(name), right, terms):
            raise InputError(
                f"The daemon has not loaded this version of {name!r}. "
                f"Reload it first, or give {parameter('to')}."
            )
        # Where no daemon has recorded a service, this may be an old file that tells how it used to be.
        if not wrong and (period.end is None or versions.is_recorded(name)):
            hint = "" if terms else f" To backdate its target and terms, add {parameter('terms')}."
            raise InputError(
                f"{name!r} has been as it is configured since {format_time(period.start)}.{hint}"
            )
        span = milliseconds(period.start), milliseconds(period.end or wrong[-1].end)
        parts.append(
            Correction("terms" if terms else "diagram", (name,), (span,), note, version=encoded(right))
        )
    return corrections.add(config, author, *parts)


def _differs(in_force: InForce, right: Version, terms: bool) -> bool:
    found = differences(in_force.version, right)
    if terms and (found or in_force.service.users != right.service.users):
        return True
    return "diagram" in found or in_force.version.parents != right.parents


def _recorded(config: Config) -> Versions:
    with find_store(config.storage) as store:
        if not store:
            return Versions(config, (), ())
        with store.view() as view:
            return Versions(config, with_versions((), view.versions()), view.corrections(withdrawn=False))
