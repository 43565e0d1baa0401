import itertools
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.net.agent_failures import Failure
from collector.probes.device.profile import built_in
from collector.probes.device.replies import read_rows
from collector.probes.device.terminal_text import LONGEST_LINE, LONGEST_OUTPUT_BYTES, AmiMessages, TelnetLines

PIECES = [
    b"\xff",
    b"\xfa",
    b"\xf0",
    b"\xfb",
    b"\r\n",
    b"\n",
    b" ",
    b"\x1b[0m",
    b"x" * 600,
    b"ASP_UP",
    b"AS_UP",
]
AMI_PIECES = [b"Response: Follows\r\n", b"Output: ", b"--END COMMAND--", b"ActionID: 1", b":"]
noise = st.lists(st.sampled_from(PIECES + AMI_PIECES) | st.binary(max_size=5), max_size=40).map(b"".join)
TELNET_COMMANDS = [b"\xff\xfb\x01", b"\xff\xfe\xff", b"\xff\xf1", b"\xff\xfa\x1f\x00\n\xff\xff\xff\xf0"]


def fed(data, cuts=()):
    screen = TelnetLines()
    ends = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    lines = [line for start, end in itertools.pairwise(ends) for line in screen.feed(data[start:end])]
    return [*lines, screen.unfinished]


@given(noise, st.lists(st.integers(0)))
def test_any_bytes_give_the_same_short_clean_lines_however_they_are_split(data, cuts):
    lines = fed(data, cuts)
    assert lines == fed(data)
    assert all(len(line) <= LONGEST_LINE and not re.search("[\0\x1b\r\n]", line) for line in lines)
    messages = [message for message in map(AmiMessages().add, lines) if message]
    assert len(messages) <= lines.count("")
    for profile in "osmo-stp", "asterisk":
        for kind in built_in()[profile].objects.values():
            assert all(
                state in "".join(lines) for states in read_rows(kind, lines).values() for state in states
            )


@given(st.lists(st.sampled_from(TELNET_COMMANDS) | st.text("ab> \n", max_size=4)))
def test_telnet_commands_vanish_even_when_fed_byte_by_byte(parts):
    data = b"".join(part if isinstance(part, bytes) else part.encode() for part in parts)
    assert fed(data, range(len(data))) == "".join(part for part in parts if isinstance(part, str)).split("\n")


def test_an_endless_answer_is_cut_off():
    screen = TelnetLines()
    screen.feed(b"x" * LONGEST_OUTPUT_BYTES)
    with pytest.raises(Failure, match="longer than"):
        screen.feed(b"x")


@pytest.mark.parametrize(
    ("name", "line", "meaning"),
    [
        ("as", "peer1        AS_PENDING   0          0.0.2         override", ("down", "pending")),
        ("asp", "peer1         as-1          ASP_INACTIVE   m3ua  192.0.2.1:2905", ("up", "standby")),
        ("asp", "peer1         ?             uninitialized  m3ua", ("unknown", "unlisted_value")),
    ],
)
def test_the_passing_states_of_osmo_stp_are_read(name, line, meaning):
    kind = built_in()["osmo-stp"].objects[name]
    ((state,),) = read_rows(
        kind, ["ASP Name      AS Name       State", "------  ------  ------", line]
    ).values()
    assert kind.meaning(state) == meaning


def test_the_routes_of_osmo_stp_2_are_read_but_not_those_that_a_peer_brought():
    output = """
        Destination            C Q P Linkset Name        Linkset Non-adj Route
        ---------------------- - - - ------------------- ------- ------- -------
        3.2.1/14         INACC   0 2 as3                 UNAVAIL allowed UNAVAIL
                                 0 2 as2                 UNAVAIL allowed UNAVAIL
        3.2.1/14         acces   7 6 as1                 avail   allowed avail
        0.23.1/14        acces   0 5 as-rkm-1            avail   allowed avail   dyn
    """
    kind = built_in()["osmo-stp"].objects["route"]
    assert read_rows(kind, output.splitlines()) == {("3.2.1/14",): ["INACC", "acces"]}


@pytest.mark.parametrize(
    ("output", "rows"),
    [
        (["ASP Name  AS Name  State", "--------", "a  ?  NEW_STATE"], {("a",): ["NEW_STATE"]}),
        (["a  ?  ASP_ACTIVE"], {("a",): ["ASP_ACTIVE"]}),
        (["No SS7 instance 5 found"], {}),
    ],
)
def test_without_the_heading_only_lines_with_a_known_state_are_rows(output, rows):
    assert read_rows(built_in()["osmo-stp"].objects["asp"], output) == rows
