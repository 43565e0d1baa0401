import asyncio

from availd.runtime import versions
from availd.store.store import create_store
from collector.settings import SecretText
from tests.support.contracts import configure


def test_versions_wait_for_a_failing_store_and_keep_their_times(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(versions, "RETRY_SECONDS", 0.02)
    configs = [configure({"line": {"model": name}}) for name in "ab"]
    (tmp_path / "availd.db").write_text("not a database" * 100)

    async def until(condition):
        async with asyncio.timeout(30):
            while not condition():
                await asyncio.sleep(0.02)

    async def load_both():
        recorder = versions.VersionRecorder(configs[0].storage)
        for time, config in enumerate(configs, 1):
            recorder.add(config, time)
        checked = asyncio.Event()
        checked.set()
        task = asyncio.create_task(recorder.run(checked))
        await until(lambda: "once the store works" in caplog.text)
        (tmp_path / "mended.db").replace(tmp_path / "availd.db")
        await until(lambda: caplog.text.count("Recorded a new version") == 2)
        task.cancel()

    with create_store(SecretText(str(tmp_path / "mended.db"))):
        caplog.set_level("INFO")
    asyncio.run(load_both())
    with create_store(configs[0].storage) as store, store.view() as view:
        assert [row.time_ms for row in view.versions()] == [1000, 2000]


def test_no_version_is_written_before_the_store_is_checked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(versions, "RETRY_SECONDS", 0.02)
    config, found = configure({"line": {"model": "a"}}), []

    async def record(store):
        def count():
            with store.view() as view:
                return len(list(view.versions()))

        recorder, checked = versions.VersionRecorder(config.storage), asyncio.Event()
        recorder.add(config, 1)
        task = asyncio.create_task(recorder.run(checked))
        for _ in range(20):
            await asyncio.sleep(0.01)
            found.append(count())
        checked.set()
        async with asyncio.timeout(30):
            while not count():
                await asyncio.sleep(0.02)
        task.cancel()

    with create_store(config.storage) as store:
        asyncio.run(record(store))
    assert found == [0] * 20
