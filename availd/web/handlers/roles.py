"""How a service depends on an element that is not in its diagram."""

from collections.abc import Collection, Iterator

from availd.analysis.analysis import Analysis
from availd.formats.text import format_share, in_words
from availd.results.predictions import Predictions
from availd.web.http.replies import Json


def outside_roles(analysis: Analysis, predicted: Predictions, elements: Collection[str]) -> Iterator[Json]:
    """Each service that one of these elements checks, may explain the failures of, or hides when it fails."""
    config, wanted = analysis.config, set(elements)
    children = {name for name, each in config.elements.items() if not wanted.isdisjoint(each.behind)}
    for name, service in predicted.services.items():
        sentences = [f"{service.checked_by} is its check."] * (service.checked_by in wanted)
        sentences += [
            f"{each.element} is not in its diagram, but was down in {format_share(each.share)} of the time "
            f"in which only {service.checked_by} failed."
            for each in service.unexplained_candidates
            if each.element in wanted
        ]
        members = config.services[name].structure.elements() if children else ()
        if wanted.isdisjoint(members) and (hidden := [each for each in members if each in children]):
            parents = sorted({parent for each in hidden for parent in config.elements[each].behind} & wanted)
            sentences.append(f"availd sees {in_words(hidden)} through {in_words(parents)}.")
        if sentences:
            yield {"name": name, "text": " ".join(sentences)}
