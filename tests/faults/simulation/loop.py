"""An event loop on virtual time, shared by simulated processes that can be frozen and killed."""

import asyncio
import contextvars
import heapq
from itertools import count

PROCESS = contextvars.ContextVar("process", default=None)


class _Call:
    __slots__ = ("arguments", "callback", "context")

    def __init__(self, callback, arguments, context):
        self.callback, self.arguments, self.context = callback, arguments, context

    def cancel(self):
        self.callback = None


class VirtualLoop(asyncio.AbstractEventLoop):
    """Calls run in order of time, and then of scheduling, so one seed always gives one course of events."""

    def __init__(self):
        self.now = 0.0
        self._calls, self._order = [], count()

    def time(self):
        return self.now

    def call_at(self, when, callback, *arguments, context=None):
        call = _Call(callback, arguments, contextvars.copy_context() if context is None else context)
        heapq.heappush(self._calls, (max(when, self.now), next(self._order), call))
        return call

    def call_later(self, delay, callback, *arguments, context=None):
        return self.call_at(self.now + delay, callback, *arguments, context=context)

    def call_soon(self, callback, *arguments, context=None):
        return self.call_at(self.now, callback, *arguments, context=context)

    def create_future(self):
        return asyncio.Future(loop=self)

    def create_task(self, coroutine, *, name=None, context=None):
        task = asyncio.Task(coroutine, loop=self, context=context)
        if process := (context or contextvars.copy_context()).get(PROCESS):
            process.tasks.append(task)
        return task

    def get_debug(self):
        return False

    def call_exception_handler(self, context):
        """The world looks at every task's outcome itself."""

    def run_until(self, end):
        asyncio._set_running_loop(self)
        try:
            while self._calls and self._calls[0][0] <= end:
                self.now, _, call = heapq.heappop(self._calls)
                if call.callback:
                    process = call.context.get(PROCESS)
                    if process and process.alive and process.frozen_until > self.now:
                        heapq.heappush(self._calls, (process.frozen_until, next(self._order), call))
                    else:
                        call.context.run(call.callback, *call.arguments)
            self.now = end
        finally:
            asyncio._set_running_loop(None)
