"""Which column of an event file is which, judged by its heading and by its first cells."""

import re
from collections.abc import Container

from availd.errors import suggestion
from availd.formats.text import listed
from availd.imports import words
from availd.imports.columns import NO_END, TIME_OF_DAY, Column
from availd.imports.hints import LOSS_SCALES, UNIT_ROLES, Hints, flag
from availd.imports.loss_column import holds_losses, may_hold_losses
from availd.imports.words import HEADINGS, words_of
from availd.spreadsheets.cells import folded
from estimator.history.timeline import StateCode


class LayoutError(ValueError):
    def __init__(self, message: str, roles_found: int) -> None:
        super().__init__(message)
        self.roles_found = roles_found


class Layout:
    """The column of each role. A time's `ROLE_day` is there if its day has a column of its own.

    Raises LayoutError unless the columns make a list of changes or of outages.
    """

    def __init__(
        self, headings: list[str], rows: list[list[str]], hints: Hints, known: Container[str]
    ) -> None:
        """Finds the role of each column. `known` holds the names of the configured elements."""
        self.columns = [Column(position, heading.strip()) for position, heading in enumerate(headings)]
        for row in rows:
            if [cell.strip() for cell in row] != [column.heading for column in self.columns]:
                for column, cell in zip(self.columns, map(str.strip, row), strict=False):
                    if cell.strip("-:=") and cell.lower() not in NO_END:
                        column.sample.append(cell)
        self.doubts: list[str] = []
        self.later_ends: list[Column] = []
        """Other columns that, when filled, show that an outage is over."""
        self._hints = hints
        wants_loss = folded(hints.columns.get("loss", "")) != "none"
        self.roles = {
            role: self.headed(heading)
            for role, heading in hints.columns.items()
            if wants_loss or role != "loss"
        }
        self.loss_scale: int | None = None
        """The number that stands for a whole loss, if the user has said."""
        for role, scale in LOSS_SCALES.items():
            if role in self.roles:
                self.roles["loss"], self.loss_scale = self.roles.pop(role), scale
        self.unit = next((role for role in UNIT_ROLES if role in self.roles), None)
        if self.unit:
            self.roles["duration"] = self.roles.pop(self.unit)
        self._given = dict(self.roles)
        # Before the times, since `Capacity lost` could head a start, and 0.30 could be a time of day.
        if wants_loss and "loss" not in self.roles:
            self._choose_loss()
        if not hints.element:
            self._choose_element(known)
        self._choose_form()
        for role in ("reason", "flags", "zone"):
            self._take(role, self._candidates(role))
        self._take("category", self._candidates("category"))
        self._take("ticket", [each for each in self._candidates("ticket") if self._names_tickets(each)])
        if wants_loss and "loss" not in self.roles:
            self._doubt_losses()
        if not self.unit and "duration" in self.roles:
            self.unit = self.roles["duration"].unit

    @property
    def lists_outages(self) -> bool:
        return "start" in self.roles

    def headed(self, heading: str) -> Column:
        for spelling in (str, folded, lambda text: "".join(words_of(text))):
            found = [
                each for each in self.columns if each.heading and spelling(each.heading) == spelling(heading)
            ]
            if found:
                return found[0]
        headings = [column.heading for column in self.columns if column.heading]
        hint = suggestion(heading, headings) or f" It has {listed([*map(repr, headings)], 20)}."
        raise LayoutError(f"has no column {heading!r}.{hint}", 0)

    def _candidates(self, role: str) -> list[Column]:
        if role in self._given:
            return [self._given[role]]
        ranked = [
            # An id gives way to a name, and an empty column to a filled one.
            ((not column.sample, rank, words_of(column.heading)[-1] == "id"), column)
            for column in self.columns
            if column not in self.roles.values() and (rank := HEADINGS[role].rank(column.heading)) is not None
        ]
        return [column for _, column in sorted(ranked, key=lambda pair: pair[0])]

    def _take(self, role: str, candidates: list[Column]) -> None:
        if candidates:
            self.roles[role] = candidates[0]

    def _names_tickets(self, column: Column) -> bool:
        """A bare `Number` or `ID` may only count the rows, so its cells must look like INC7001."""
        heading = words_of(column.heading)
        if "ticket" in self._given or heading == ("ticket",):
            return True
        if set(heading).isdisjoint(words.TICKET_NAMES.split()):
            return self.lists_outages and column.mostly_matches(r"[^\W\d]+[-#]?\d[\d-]*")
        return column.mostly_matches(r"(?=.{3})\S*\d\S*([;,] \S+)*")

    def _doubt(self, role: str, rivals: list[Column]) -> None:
        chosen = self.roles[role]
        rivals = [
            rival
            for rival in rivals
            if rival not in self.roles.values()
            and rival.sample not in ([], chosen.sample)
            and words_of(rival.heading) != words_of(chosen.heading)
        ]
        if rivals and role not in self._given:
            others = listed([repr(rival.heading) for rival in rivals])
            self.doubts.append(
                f"took {chosen.heading!r} as the {role}, and not {others}. "
                f"To change that, add {flag('column', f'{role}={rivals[0].heading}')}."
            )

    def _choose_loss(self) -> None:
        found = [each for each in self.columns if each not in self.roles.values() and holds_losses(each)]
        if found:
            self.roles["loss"] = max(found, key=lambda column: bool(column.sample))
            self._doubt("loss", found)

    def _doubt_losses(self) -> None:
        if unread := [
            each.heading for each in self.columns if each not in self.roles.values() and may_hold_losses(each)
        ]:
            self.doubts.append(
                f"counted every outage whole, whatever its {listed([*map(repr, unread)])}. If that is the "
                f"share that was lost, add {flag('column', f'loss={unread[0]}')}."
            )

    def _choose_element(self, known: Container[str]) -> None:
        found = self._candidates("element")
        if not found or "element" in self._given or words_of(found[0].heading) == ("element",):
            self._take("element", found)
            return
        found.sort(
            key=lambda column: (
                words_of(column.heading)[-1] == "id" and all(map(str.isdigit, column.sample)),
                column.holds_sensors,
            )
        )
        others = [column for column in self.columns if column not in (*found, *self.roles.values())]
        naming = [each for each in (*found, *others) if any(cell in known for cell in each.sample)]
        self._take("element", naming or found)
        self._doubt("element", found)
        first = found[0]
        is_prose = words_of(first.heading) == ("name",) and all(" " in cell for cell in first.sample)
        if first.sample and not naming and not self.doubts and (first.holds_sensors or is_prose):
            self.doubts.append(
                f"{first.heading!r} may name sensors or alarms, such as {first.sample[0]!r}, "
                f"and was taken as "
                f"the element. To change that, add {flag('column', 'element=HEADING')}."
            )

    def _times(self, role: str) -> list[Column]:
        return [
            column
            for column in self._candidates(role)
            if role in self._given or column.holds_times or not column.sample
        ]

    def _guessed_times(self, role: str) -> list[Column]:
        """Returns the columns of times whose heading has unknown words too, such as `Traffic restored`."""
        return [
            column
            for column in self.columns
            if column not in self.roles.values()
            and HEADINGS[role].mentioned_in(column.heading)
            and not words.CLERICAL.mentioned_in(column.heading)
            and column.holds_times
        ]

    def _guessed_durations(self) -> list[Column]:
        """Returns numeric columns whose heading has unknown words too, such as `Impact duration (min)`."""
        return [
            column
            for column in self.columns
            if not {"duration", "downtime", "minutes", "mins"}.isdisjoint(words_of(column.heading))
            and not words.CLERICAL.mentioned_in(column.heading)
            and any(cell[0].isdigit() for cell in column.sample)
        ]

    def _choose_form(self) -> None:
        starts, ends, times = self._times("start"), self._times("end"), self._times("time")
        # `Down time` is a time of day beside `Up time`, and otherwise how long it lasted.
        if not any(end.holds_clock_times for end in ends) and "start" not in self._given:
            starts = [each for each in starts if not (each.holds_clock_times and self._lasts(each))]
        durations = [each for each in self._candidates("duration") if each not in starts or each.unit]
        durations = [
            each
            for each in durations
            if not (each.holds_times and not each.holds_clock_times and not each.unit)
        ]
        durations = [each for each in durations if re.search(r"\d", "".join(each.sample) or "0")]
        if ends and "duration" not in self._given:
            # `Outage?` with 1 and 0 says whether, and not how long.
            durations = [each for each in durations if each.unit or set(each.sample) != {"0", "1"}]
        durations.sort(key=lambda column: column.lacks_unit)
        durations = durations or self._guessed_durations()
        states = self._candidates("state")
        states.sort(key=lambda column: not self._states_in(column, alarms=True))
        if self._given.keys() & {"start", "end", "duration"}:
            changes = False
        elif self._given.keys() & {"time", "state"}:
            changes = True
        elif states and {StateCode.UP, StateCode.DOWN} <= self._states_in(states[0], alarms=False):
            # Beside ups and downs, an end makes the rows periods, unless it is only a ticket's.
            changes = not (ends and (starts or ends[0].sample)) or bool(times and ends[0].is_of_ticket)
            if changes and ends:
                self.doubts.append(
                    f"took the rows as changes of {states[0].heading!r}. If they are outages, "
                    f"add {flag('column', f'end={ends[0].heading}')}."
                )
        elif ends and (starts or (times and ends[0].sample)):
            changes = False
        else:
            changes = bool(states) and not durations and not (self._guessed_times("end") and starts)
        if changes:
            self._take_time("time", times or starts or self._candidates("time"), times)
            self._take("state", states)
            if "state" in self.roles:
                self._doubt("state", [each for each in states if self._states_in(each, alarms=True)])
        else:
            self._choose_span(starts, ends, times, durations)
        needs = ["element", *(("time", "state") if changes else ("start", "end"))]
        if missing := [role for role in needs if not self._has(role)]:
            fixes = " ".join(flag("column", f"{role}=HEADING") for role in missing)
            if "element" in missing:
                fixes += f", or {flag('as_element', 'NAME')} for a file about one element"
            headings = ", ".join(column.heading for column in self.columns if column.heading)
            raise LayoutError(
                f"has the columns {headings[:400]!r}, and none is known as the {' or the '.join(missing)}. "
                f"An event file has time,element,state or element,start,end or a duration. Add {fixes}.",
                len(needs) - len(missing),
            )

    def _has(self, role: str) -> bool:
        stand_in = {"end": "duration" in self.roles, "element": self._hints.element}
        return role in self.roles or bool(stand_in.get(role))

    @staticmethod
    def _lasts(column: Column) -> bool:
        return HEADINGS["duration"].rank(column.heading) is not None

    def _states_in(self, column: Column, *, alarms: bool) -> set[StateCode]:
        found = (words.state_of(cell, self._hints.states, alarms=alarms) for cell in set(column.sample))
        return {state for state in found if state is not None}

    def _choose_span(
        self, starts: list[Column], ends: list[Column], times: list[Column], durations: list[Column]
    ) -> None:
        for role, found in (("start", starts), ("end", ends)):
            if role not in self._given:
                guessed = [each for each in self._guessed_times(role) if each not in (*starts, *ends)]
                # A ticket is opened after its outage starts, and closed long after it ends.
                found[:] = sorted([*found, *guessed], key=lambda each: (not each.sample, each.is_of_ticket))
        days = [each for each in times if each.holds_days or each.holds_clock_times]
        self._take_time("start", starts or times or self._candidates("start"), days)
        self._take("duration", [each for each in durations if each not in self.roles.values()])
        ends = [each for each in ends if each not in self.roles.values()]
        duration = self.roles.get("duration")
        if duration and "end" not in self._given:
            is_downtime = not {"down", "downtime", "outage"}.isdisjoint(words_of(duration.heading))
            if "duration" in self._given:
                ends = []
            elif ends and is_downtime and duration.sample and ends[0].is_of_ticket:
                fix = flag("column", f"end={ends[0].heading}")
                self.doubts.append(
                    f"took {duration.heading!r} as the duration, and not {ends[0].heading!r} as the end. "
                    f"To change that, add {fix}."
                )
                ends = []
        self._take_time("end", ends or ([] if duration else self._candidates("end")), days)
        if (
            duration
            and "end" not in self.roles
            and "duration" not in self._given
            and not self._lasts(duration)
        ):
            self.doubts.append(
                f"took {duration.heading!r} as the duration. If it is not, "
                f"add {flag('column', 'end=HEADING')}."
            )
        self.later_ends = [each for each in ends if each not in self.roles.values()]
        for role, rivals in (("start", starts), ("end", ends)):
            if (chosen := self.roles.get(role)) is None:
                continue
            if chosen.is_of_ticket:
                rivals = rivals + self._strange_times()
            self._doubt(role, rivals)

    def _strange_times(self) -> list[Column]:
        return [
            column
            for column in self.columns
            if not words.CLERICAL.mentioned_in(column.heading)
            and not any(HEADINGS[role].mentioned_in(column.heading) for role in ("start", "end"))
            and not all(map(str.isdigit, column.sample))
            and column.holds_times
        ]

    def _take_time(self, role: str, candidates: list[Column], general: list[Column]) -> None:
        """Chooses the column of a time, and that of its day if the sheet keeps the two apart."""
        if not candidates:
            return
        chosen = candidates[0]
        own = [each for each in self.columns if HEADINGS[role].rank(each.heading) is not None]
        alike = [
            each
            for each in own
            if each.is_of_ticket == chosen.is_of_ticket and each not in self.roles.values()
        ]
        nearby = [
            *alike,
            *general,
            *(each for each in self.columns if HEADINGS["time"].rank(each.heading) is not None),
        ]
        if chosen.holds_days:
            free = [
                each
                for each in nearby
                if each not in self.roles.values() and not self._lasts_only(each, role)
            ]
            if clock := next((each for each in free if each.holds_clock_times), None):
                self.roles.setdefault(f"{role}_day", chosen)
                chosen = clock
            elif role not in self._given:
                chosen = next((each for each in alike if each.holds_times and not each.holds_days), chosen)
        elif any(map(TIME_OF_DAY.fullmatch, chosen.sample)):
            days = [each for each in nearby if each.holds_days]
            if day := next(iter(days), self.roles.get("start_day")):
                self.roles.setdefault(f"{role}_day", day)
        self.roles[role] = chosen

    def _lasts_only(self, column: Column, role: str) -> bool:
        return (
            role == "start"
            and self._lasts(column)
            and not any(e.holds_clock_times for e in self._times("end"))
        )
