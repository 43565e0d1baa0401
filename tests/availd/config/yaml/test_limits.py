"""Past each limit the refusal is clear, under a cap on memory and CPU time."""

import resource

import pytest

from availd.config.load import MAX_ELEMENTS
from availd.config.yaml.reader import MAX_DEPTH, MAX_FILE_BYTES
from tests.support.daemon import availd


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


def billions_by_aliases():
    levels = "".join(f"x-{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]\n" for n in range(12))
    return f"x-0: &a0 [a]\n{levels}elements: {{}}"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "#" * (MAX_FILE_BYTES + 1), "over the limit of 64 MiB"),
        (lambda: "elements: " + "[" * (100 * MAX_DEPTH), "nested over 900 levels"),
        (billions_by_aliases, "5,000,000 values, with aliases expanded"),
        (lambda: "elements:\n" + "".join(f"  e{n}:\n" for n in range(MAX_ELEMENTS + 1)), "250,000 elements"),
    ],
    ids=["size", "nesting", "aliases", "elements"],
)
def test_a_configuration_past_a_limit_is_refused(tmp_path, make, message):
    (tmp_path / "c.yaml").write_text(make())
    assert message in availd("check", tmp_path / "c.yaml", status=2, preexec_fn=capped).stderr


def test_an_endless_file_is_refused():
    assert "64 MiB" in availd("check", "/dev/zero", status=2, preexec_fn=capped).stderr
