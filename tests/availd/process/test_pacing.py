import asyncio
import logging
import time

from availd.process.pacing import TURN_SECONDS, give_way
from availd.process.threads import in_thread, in_turns
from availd.runtime.logs import ChangeLog
from availd.store.records import Event


async def _goes_on_while_the_loop_is_busy(run):
    done = []

    def work():
        time.sleep(2 * TURN_SECONDS)
        give_way()
        done.append(True)

    task = asyncio.create_task(run(work))
    await asyncio.sleep(0)
    deadline = time.monotonic() + (0.3 if run is in_turns else 30)
    while not done and time.monotonic() < deadline:
        time.sleep(0.01)
    went_on = bool(done)
    await task
    assert done
    return went_on


async def test_work_in_turns_waits_for_a_busy_loop():
    assert not await _goes_on_while_the_loop_is_busy(in_turns)


async def test_other_threads_never_wait_for_the_loop():
    assert await _goes_on_while_the_loop_is_busy(in_thread)


async def test_a_flood_of_changes_is_logged_in_turns_in_order_and_in_full(caplog):
    def logged():
        return [(record.levelname, event) for record in caplog.records for event in record.changes]

    caplog.set_level(logging.INFO, "availd")
    events = [Event(number, 0, f"e{number}", "down" if number % 7 else "up", "") for number in range(2000)]
    changes = ChangeLog()
    changes.add(events[:1000])
    at_once = len(logged())
    assert 0 < at_once < 1000
    changes.add(events[1000:])
    while len(logged()) == at_once:
        await asyncio.sleep(0.001)
    changes.flush()
    assert logged() == [("WARNING" if event.state == "down" else "INFO", event) for event in events]
