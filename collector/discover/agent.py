"""Examines one agent, in each way that its credentials suggest."""

from contextlib import closing

from collector.devices.agents import Agent, find_agent
from collector.devices.profile import Profile
from collector.discover.devices import OverSnmp, OverTerminal, find_objects, wanted_objects
from collector.discover.findings import DiscoveryError, Filters, Findings
from collector.discover.hardware import find_hardware
from collector.discover.interfaces import find_aggregates, find_interfaces
from collector.discover.neighbours import find_neighbours
from collector.net.agent_failures import Failure, resolve
from collector.probe import Inventory
from collector.probes.device.profile import built_in
from collector.probes.device.terminals import terminal_for
from collector.probes.snmp.requests.limits import Limits
from collector.probes.snmp.requests.session import Session
from collector.probes.snmp.requests.walk import walk
from collector.probes.snmp.states.readings import Values
from collector.runtime.one_off import run_with_context

_FAILED_WALKS = 3
"""After this many failed walks, discovery skips the optional tables: each may cost several timeouts."""
_TERMINALS = "ami", "esl", "console", "json"
"""The order of trying. JSON is last, since it alone sends before it knows what the server is."""


class _Tables:
    """An agent's tables, of which each column is walked only once."""

    def __init__(self, session: Session, timeout: float, notes: list[str]) -> None:
        self._session, self._timeout, self._notes = session, timeout, notes
        self._columns: dict[str, Values] = {}
        self._failed: set[str] = set()

    async def walk(self, column: str) -> Values:
        if column not in self._columns:
            self._columns[column] = await walk(self._session, column, self._timeout)
        return self._columns[column]

    async def try_walk(self, column: str) -> Values:
        """Like `walk`, but a failure gives an empty table: some agents hang on tables that they lack."""
        if column in self._failed or len(self._failed) >= _FAILED_WALKS:
            return self._columns.get(column, {})
        try:
            return await self.walk(column)
        except Failure as failure:
            self._failed.add(column)
            self._notes.append(f"{column} could not be read, so something may be missing: {failure}")
            if len(self._failed) == _FAILED_WALKS:
                self._notes.append("the search for hardware, aggregates and neighbours stopped there")
            return {}


async def examine(inventory: Inventory, agent_name: str, filters: Filters, timeout: float) -> Findings:
    try:
        agent = find_agent(inventory.agents, agent_name)
        host = await run_with_context(inventory, lambda context: resolve(context, agent.host))
    except (ValueError, Failure) as error:
        raise DiscoveryError(f"{agent_name}: {error}") from None
    findings, problems = Findings(agent_name), []
    sources = _sources(agent)
    if "snmp" in sources:
        try:
            with closing(Session(agent, host, inventory.snmp, Limits(agent))) as session:
                await _over_snmp(findings, inventory, session, filters, timeout)
        except Failure as failure:
            if findings.elements:
                raise DiscoveryError(f"{agent_name} could not be read in full: {failure}") from None
            problems.append(f"SNMP: {failure}")
    for via in _TERMINALS:
        for name, profile in _profiles(inventory, via, filters).items() if via in sources else ():
            source = OverTerminal(terminal := terminal_for(agent, profile, timeout), host)
            try:
                with closing(terminal):
                    await find_objects(findings, inventory, source, name, profile, filters.parts)
                problems.append(f"{name}: the reply lists nothing")
            except Failure as failure:
                if source.has_answered:
                    raise DiscoveryError(f"{agent_name} could not be read in full: {failure}") from None
                problems.append(f"{name}: {failure}")
                if failure.reason != "login_failed":
                    continue
            if agent.port:  # One port speaks one protocol.
                sources = {via}
    if not findings.elements:
        raise DiscoveryError("\n  ".join([f"nothing was found on {agent_name}:", *problems]))
    return findings


def _sources(agent: Agent) -> set[str]:
    """The ways of asking that the agent's credentials suggest."""
    snmp = {"snmp"} if agent.community or agent.auth or agent.version else set()
    if agent.password:
        return snmp | ({"ami", "console", "json"} if agent.user else {"esl", "console"})
    return snmp or ({"snmp"} if agent.user else {"snmp", "console", "json"})


def _profiles(inventory: Inventory, via: str, filters: Filters) -> dict[str, Profile]:
    return {
        name: profile
        for name, profile in {**built_in(), **inventory.profiles}.items()
        if profile.via == via and wanted_objects(profile, filters.parts)
    }


async def _over_snmp(
    findings: Findings, inventory: Inventory, session: Session, filters: Filters, timeout: float
) -> None:
    tables, ports = _Tables(session, timeout, findings.notes), None
    await session.ping(timeout)
    findings.add_node("snmp")
    if filters.parts & {"interfaces", "aggregates", "neighbours"}:
        ports = await find_interfaces(findings, tables.walk, tables.try_walk, filters)
    source = OverSnmp(session, tables.walk, timeout)
    for name, profile in _profiles(inventory, "snmp", filters).items():
        await find_objects(findings, inventory, source, name, profile, filters.parts)
    for kind in "power", "fan", "processor", "ups":
        if kind in filters.parts:
            await find_hardware(findings, tables.try_walk, kind)
    if ports and "aggregates" in filters.parts:
        await find_aggregates(findings, tables.try_walk, ports)
    if ports and "neighbours" in filters.parts:
        await find_neighbours(findings, tables.try_walk, ports)
