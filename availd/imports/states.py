"""The state that each row of a list of changes gives. Tools disagree on whether 0 is up or down."""

from collections import Counter

from availd.errors import InputError
from availd.imports import words
from availd.imports.hints import flag, state_key
from availd.imports.sheet import Sheet
from estimator.history.timeline import StateCode

_ONE_IS_UP = frozenset({"up", "available", "reachable", "success"})
_ALARMS = frozenset({"alarm", "alert"})


def read_states(sheet: Sheet) -> list[int]:
    meanings, heading = sheet.hints.states, sheet.layout.roles["state"].heading
    turned = meanings.get("0", "down") != "down" or meanings.get("1", "up") != "up"

    def state(cell: str) -> int:
        found = words.state_of(cell, meanings)
        if found is None or (turned and state_key(cell) in {"0", "1"} - meanings.keys()):
            fixes = f"{flag('state', f'{cell[:80]}=up')}, or down, unknown or shut"
            if not cell:
                raise ValueError("is empty. Use up, down, unknown or shut.")
            if words.FINISHED.fullmatch(words.phrase(cell)):
                fixes += f". For a list of outages, add {flag('column', 'end=HEADING')}"
            raise ValueError(f"is not a known state. Say what it means: {fixes}.")
        return int(found)

    states = sheet.convert("state", state, int(StateCode.UNKNOWN))
    sheet.raise_faults()
    values = {state_key(cell) for cell in set(sheet.column("state"))}
    if not _ALARMS.isdisjoint(words.words_of(heading)) and (
        unsettled := sorted(values & {"true", "false"} - meanings.keys())
    ):
        raise InputError(
            f"{sheet.source}: {unsettled[0]!r} under {heading!r} may be said of the alarm or of the element. "
            f"If true is an alarm, add {flag('state', 'true=down')} {flag('state', 'false=up')}."
        )
    if states and values & {"0", "1"} - meanings.keys() and _ONE_IS_UP.isdisjoint(words.words_of(heading)):
        _check_numbers(sheet, heading)
    if len(set(states)) == 1 and (states[0] == StateCode.DOWN or not values.isdisjoint(words.ALARM_WORDS)):
        effect = "no outage ever ends" if states[0] == StateCode.DOWN else "there is no outage"
        sheet.note(
            f"every row's {heading!r} means {StateCode(states[0]).name.lower()}, so {effect}. "
            f"If the rows are "
            f"outages, add {flag('column', 'end=HEADING')} or {flag('column', 'duration=HEADING')}."
        )
    return states


def _check_numbers(sheet: Sheet, heading: str) -> None:
    """Checks that the messages beside numeric states agree with the rule that 1 is up."""
    usual = f"{flag('state', '1=up')} {flag('state', '0=down')}"
    turned = f"{flag('state', '0=up')} {flag('state', '1=down')}"
    votes = 0
    for (cell, message), count in Counter(
        zip(sheet.column("state"), sheet.column("reason"), strict=False)
    ).items():
        says_up = bool(words.SAYS_UP.search(message)) - bool(words.SAYS_DOWN.search(message))
        votes += count * says_up * {"1": 1, "0": -1}.get(state_key(cell), 0)
    if votes < 0:
        raise InputError(
            f"{sheet.source}: {heading!r} holds numbers, "
            f"and {sheet.layout.roles['reason'].heading!r} suggests "
            f"that 0 is up. If so, add {turned}. If not, add {usual}."
        )
    sheet.note(
        f"took 1 in {heading!r} as up and 0 as down. Confirm with {usual}, or turn it round with {turned}."
    )
