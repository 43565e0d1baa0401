"""Learns from the history of all shares together, as one estimator would, and leaves each its lesson."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from availd.analysis.evidence import from_mirror
from availd.analysis.figures import Analysis
from availd.analysis.fleet import fleet_of
from availd.analysis.learning import Learning
from availd.analysis.lessons import Lesson, age_columns, encoded_lesson
from availd.analysis.rosters import Roster, decoded_roster, fingerprints
from availd.config.keys import Estimation
from availd.config.model import Config, Element
from availd.errors import InputError, parameter
from availd.scope import Scope
from availd.store import shares
from availd.store.mirror import Mirror
from availd.store.records import milliseconds
from availd.store.store import Store
from estimator.dependence.taught import teaching_of


@dataclass(frozen=True)
class Taught:
    shares: int
    elements: int
    events: int
    causes: Sequence[str]
    absent: Sequence[Scope]
    conflicts: Mapping[str, Sequence[str]]
    """Names, by what is wrong with them."""


def teach(store: Store, now: float | None = None) -> Taught:
    with store.view() as view:
        peers = shares.peers(view.connection, view.now_ms)
        succeeded = set(shares.enrolled(view.connection)) - {peer.scope for peer in peers}
        # Where two shares describe an element, a running one is believed.
        enrolments = [
            shares.enrolment_of(view.connection, peer.scope)
            for peer in sorted(peers, key=lambda peer: peer.live)
        ]
    if not peers:
        raise InputError(
            f"{store.database.name}: no estimator has taken a share. Start them first, with "
            f"{parameter('role')} estimator and {parameter('site')} or {parameter('shard')}."
        )
    rosters = [decoded_roster(each.roster) for each in enrolments]
    config = _whole(rosters)
    conflicts = {what: names for what, names in _conflicts(config, rosters, enrolments) if names}
    analysis = _analysed(config, store, {name for roster in rosters for name in roster.checks}, now)
    evidence, teaching = analysis.evidence, teaching_of(analysis.learnt)
    teaching = replace(teaching, columns={**teaching.columns, **age_columns(analysis.ages)})
    lesson = Lesson(evidence.start, evidence.end, teaching, sum(map(len, conflicts.values())))
    marks = np.frombuffer(fingerprints(config.elements.values()), "<i8")
    for enrolment, roster in zip(enrolments, rosters, strict=True):
        held = np.array([evidence.numbers[each.name] for each in (*roster.own, *roster.borrowed)], np.intp)
        body = encoded_lesson(replace(lesson, teaching=teaching.cut(held)), marks[held])
        shares.put_lesson(store, shares.LessonHead(enrolment.scope, milliseconds(evidence.end)), body)
    shares.forget(store, list(succeeded))
    return Taught(
        len(peers),
        len(config.elements),
        len(evidence.history),
        list(teaching.causes),
        shares.absent(peers),
        conflicts,
    )


def _whole(rosters: Sequence[Roster]) -> Config:
    """An element, and its maintenance, are as the share that owns it has them."""
    elements: dict[str, Element] = {}
    source: dict[str, Roster] = {}
    for roster, part in [
        *((each, each.borrowed) for each in rosters),
        *((each, each.own) for each in rosters),
    ]:
        for element in part:
            elements[element.name], source[element.name] = element, roster
    # A name that one configuration still uses is no previous name of another's element.
    for name, element in elements.items():
        if any(old in elements for old in element.previous_names):
            free = tuple(old for old in element.previous_names if old not in elements)
            elements[name] = replace(element, previous_names=free)
    windows = (
        replace(window, elements=tuple(name for name in window.elements if source[name] is roster))
        for roster in rosters
        for window in roster.maintenance
    )
    return Config(
        estimation=Estimation().model_copy(update={"history": max(each.history_seconds for each in rosters)}),
        elements=elements,
        maintenance=tuple(windows),
        unlisted=rosters[-1].unlisted,
    )


def _analysed(config: Config, store: Store, checks: set[str], now: float | None) -> Analysis:
    mirror, now = Mirror(), time.time() if now is None else now
    mirror.read(store, now)
    evidence = from_mirror(config, mirror, now)
    del mirror
    analysis = Analysis(evidence)
    analysis.learning = Learning.of(fleet_of(config, len(evidence.names), evidence.listed, checks), evidence)
    return analysis


def _conflicts(
    config: Config, rosters: Sequence[Roster], enrolments: Sequence[shares.Enrolment]
) -> Iterator[tuple[str, list[str]]]:
    services = Counter(name for each in enrolments for name in each.services)
    left = {name for each in enrolments for name in each.other_services}
    yield "services that no share has taken", sorted(left - services.keys())
    yield "services that several shares have taken", [name for name, count in services.items() if count > 1]
    owners = Counter(element.name for roster in rosters for element in roster.own)
    yield "elements that no share has taken", [name for name in config.elements if name not in owners]
    yield "elements that several shares have taken", [name for name, count in owners.items() if count > 1]
    unlike = {
        each.name for roster in rosters for each in roster.borrowed if each != config.elements[each.name]
    }
    yield "elements that two configurations describe differently", sorted(unlike)
