import asyncio

from availd.config.load import load_config
from availd.daemon import Daemon, Options
from availd.runtime.reloads import describe_reload
from tests.support.daemon import write_config
from tests.support.probing import until

PROBE = {"tcp": {"host": "127.0.0.1", "port": 9}}
ELEMENTS = {f"e{number}": PROBE for number in range(8)}
SERVICES = {"calls": {"model": "e0"}}


def described(folder, **sections):
    old = load_config(write_config(folder, elements=ELEMENTS, services=SERVICES))
    return describe_reload(old, load_config(write_config(folder, **sections)))


def test_a_file_cut_short_before_its_services_is_warned_of(tmp_path):
    changes, warning = described(tmp_path, elements=ELEMENTS)
    assert changes == "removed 1 service (calls)"
    assert "removed 1 of 1 service" in warning


def test_a_small_change_is_told_without_a_warning(tmp_path):
    elements = {name: PROBE for name in ELEMENTS if name != "e7"} | {"new": PROBE, "e6": {}}
    assert described(tmp_path, elements=elements, services=SERVICES) == (
        "added 1 element (new); removed 1 element (e7); removed 1 probe (e6)",
        None,
    )


def test_a_rename_is_no_loss(tmp_path):
    elements = {f"new-{name}": PROBE | {"previous_names": [name]} for name in ELEMENTS}
    assert described(tmp_path, elements=elements, services={"calls": {"model": "new-e0"}}) == (
        "nothing added or removed",
        None,
    )


async def test_a_stop_amid_a_reload_does_not_wait_for_the_estimator(tmp_path, monkeypatch):
    file = write_config(tmp_path, storage=str(tmp_path / "availd.db"), elements=ELEMENTS)
    daemon, under_way = Daemon(Options(lambda: load_config(file))), []

    async def never_ends(_):
        under_way.append(asyncio.current_task())
        await asyncio.Event().wait()

    monkeypatch.setattr(daemon.recorder, "apply", never_ends)
    monkeypatch.setattr(daemon.estimator, "configure", never_ends)
    reloading = asyncio.create_task(daemon._try_reload())
    await until(lambda: len(under_way) == 2)
    reloading.cancel()
    await until(reloading.done, 20)
    assert [task.cancelled() for task in under_way] == [True, True]
