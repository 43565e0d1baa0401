import pytest

from availd.errors import InputError
from estimator.history.timeline import DOWN, SHUT, UNKNOWN

BEGINNING = [(0, "CURRENT HOST STATE: a;UP;HARD;1;ok"), (0, "CURRENT SERVICE STATE: a;SIP;OK;HARD;1;ok")]
DOWN_AT_1 = (1, "HOST ALERT: a;DOWN;HARD;3;no reply")
UP_AT_9 = (9, "HOST ALERT: a;UP;HARD;1;ok")
START_AT_7 = (7, "Nagios 4.4.6 starting... (PID=9)")
STOP_AT_2 = (2, "Caught SIGTERM, shutting down...")


def log(*lines):
    return "".join(f"[{1772323200 + 3600 * hour}] {text}\n" for hour, text in (*BEGINNING, *lines))


@pytest.mark.parametrize(
    ("lines", "down", "unknown"),
    [
        ([STOP_AT_2, (2, "Successfully shutdown... (PID=7)"), START_AT_7, UP_AT_9], 3, 5),
        ([STOP_AT_2, (7, "Icinga 1.14.2 starting... (PID=9)"), UP_AT_9], 3, 5),
        ([(3, "Auto-save of retention data completed successfully."), START_AT_7, UP_AT_9], 4, 4),
        ([(7, "Caught SIGHUP, restarting..."), START_AT_7, UP_AT_9], 8, 0),
        ([STOP_AT_2, START_AT_7, (7, "INITIAL HOST STATE: a;UP;HARD;1;ok")], 1, 5),
        ([STOP_AT_2, UP_AT_9], 1, 7),
        ([STOP_AT_2, (9, "Lockfile removed")], 1, 7),
        ([(9, "HOST NOTIFICATION: noc;a;DOWN;mail;no reply")], 8, 0),
    ],
    ids=["stop", "icinga", "crash", "reload", "initial states", "no start", "never restarted", "still down"],
)
def test_only_the_time_in_which_nagios_ran_is_known(read_text, hours, lines, down, unknown):
    file = read_text(log(DOWN_AT_1, *lines), period={})
    assert (hours(file, DOWN)["a"], hours(file, UNKNOWN).get("a", 0)) == (down, unknown)


def test_a_service_is_unknown_too_while_nagios_is_stopped(read_text, hours):
    file = read_text(log(STOP_AT_2, START_AT_7, UP_AT_9), period={}, where=["service=SIP"])
    assert hours(file, UNKNOWN) == {"a": 5}


@pytest.mark.parametrize(
    ("downtimes", "planned"),
    [
        ([(1, "a;STARTED"), (7, "a;STOPPED")], 4),
        ([(3, "a;STARTED"), (4, "a;CANCELLED")], 1),
        ([(1, "a;STARTED"), (1, "a;SIP;STARTED"), (3, "a;SIP;STOPPED"), (5, "a;STOPPED")], 3),
        ([(1, "a;STARTED"), (1, "a;SIP;STARTED"), (3, "a;STOPPED"), (5, "a;SIP;STOPPED")], 3),
        ([(1, "b;STARTED"), (1, "a;Disk;STARTED")], 0),
    ],
)
def test_a_downtime_of_the_host_covers_its_services(read_text, hours, downtimes, planned):
    lines = [(2, "SERVICE ALERT: a;SIP;CRITICAL;HARD;3;silent"), (6, "SERVICE ALERT: a;SIP;OK;HARD;3;ok")]
    for hour, text in downtimes:
        lines.append((hour, f"{'HOST' if text.count(';') == 1 else 'SERVICE'} DOWNTIME ALERT: {text}; work"))
    file = read_text(log(*lines), where=["service=SIP"])
    assert (hours(file, SHUT).get("a", 0), hours(file, DOWN).get("a", 0)) == (planned, 4 - planned)


def test_a_line_that_is_cut_inside_its_state_type_is_refused(read_text):
    with pytest.raises(InputError, match="f:3: this line is cut short"):
        read_text(log((1, "HOST ALERT: a;DOWN;SO")))
