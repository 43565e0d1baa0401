"""One session for each agent, however many pollers read it, so that their requests take turns."""

from collections import Counter

from collector.probe import Context
from collector.probes.snmp.requests.limits import Limits
from collector.probes.snmp.requests.session import Session


class Sessions:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._sessions: dict[str, Session] = {}
        self._users = Counter[str]()
        self.watched_nodes = Counter[str]()
        """The agents that are elements themselves, with the number of pollers that judge each."""

    def take(self, name: str, host: str) -> Session:
        if name not in self._sessions:
            inventory, gauge = self._context.inventory, self._context.gauge
            limits = Limits(
                inventory.agents[name], lambda figure, value: gauge(f"snmp_{figure}", name, value)
            )
            self._sessions[name] = Session(inventory.agents[name], host, inventory.snmp, limits)
        self._users[name] += 1
        return self._sessions[name]

    def give_back(self, name: str) -> None:
        self._users[name] -= 1
        if not self._users[name]:
            del self._users[name]
            self._sessions.pop(name).close()

    def count_node(self, name: str, more: int) -> None:
        self.watched_nodes[name] += more
        if not self.watched_nodes[name]:
            del self.watched_nodes[name]

    async def aclose(self) -> None:
        for session in self._sessions.values():
            session.close()
