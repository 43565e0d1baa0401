"""The queues before the estimator process, which a stand-in holds still."""

import asyncio

import pytest

from availd.web import limits
from availd.web.api.estimator_queue import EstimatorQueue
from availd.web.http.query import Query
from availd.web.http.replies import Refusal, Reply
from availd.worker.client import EstimatorUnavailable


class HeldEstimator:
    def __init__(self):
        self.refreshed_at, self.asked, self.free, self.fault = 1.0, [], asyncio.Event(), None

    async def ask(self, request):
        self.asked.append(request.route)
        await self.free.wait()
        if self.fault:
            raise self.fault
        return Reply.of(len(self.asked))


async def settled():
    for _ in range(5):
        await asyncio.sleep(0)


async def test_many_displays_cost_one_answer_a_refresh():
    estimator = HeldEstimator()
    queue = EstimatorQueue(estimator)
    estimator.free.set()
    for refresh in (1, 2):
        estimator.refreshed_at = refresh
        await asyncio.gather(*(queue.ask("page/services", Query(())) for _ in range(100)))
        assert (await queue.ask("page/services", Query(()))).body == b"%d\n" % refresh


async def test_what_ifs_hold_up_neither_the_page_nor_a_refresh():
    estimator = HeldEstimator()
    queue = EstimatorQueue(estimator)
    what_ifs = [Query((("down", str(number)),)) for number in range(limits.MAX_COMMAND_QUESTIONS + 1)]
    waiting = [asyncio.create_task(queue.ask("predict", query)) for query in what_ifs[1:]]
    waiting.append(asyncio.create_task(queue.ask("page/services", Query(()))))
    await settled()
    assert estimator.asked == ["predict", "page/services"]
    with pytest.raises(Refusal) as refusal:
        await queue.ask("predict", what_ifs[0])
    assert refusal.value.reply.status == 429
    estimator.free.set()
    assert {reply.status for reply in await asyncio.gather(*waiting)} == {200}


async def test_a_hung_or_failed_estimator_gives_503_which_is_not_kept(monkeypatch):
    estimator = HeldEstimator()
    queue = EstimatorQueue(estimator)
    with monkeypatch.context() as patch:
        patch.setattr(limits, "WAIT_SECONDS", 0.01)
        with pytest.raises(Refusal, match="no answer in"):
            await queue.ask("predict", Query(()))
    estimator.fault = EstimatorUnavailable("a traceback")
    estimator.free.set()
    reply = await queue.ask("predict", Query(()))
    assert reply.status == 503
    assert b"traceback" not in reply.body
    estimator.fault = None
    assert (await queue.ask("predict", Query(()))).status == 200
