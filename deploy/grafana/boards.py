"""The panels of each dashboard.

Several processes of one job may export the same series, so every query aggregates. A query over all elements
is an instant one, and returns a count or a bounded list.
"""

from collections.abc import Iterator

from panels import Look, Panel, chosen, figure, graph, listing, nines, rounded_down, timeline

JOB = chosen("job")
YEAR_SECONDS = 8760 * 3600

NUMBER = Look("short")
SECONDS = Look("s", 1)
NINES = Look(decimals=2)
SHARE = Look("percentunit", 1)
MARGIN = Look(decimals=2, colour="red", steps=[(0, "green")])
BUDGET = Look("percentunit", 0, "red", [(0.01, "orange"), (0.25, "green")])
MISS = Look("percentunit", 1, "green", [(0.25, "red")])
FAULTS = Look(decimals=0, colour="green", steps=[(1, "red")])
RISKS = Look(decimals=0, colour="green", steps=[(1, "orange")])
WORKING = Look(states={0: ("failing", "red"), 1: ("ok", "green")})
STATE = Look(
    states={
        0: ("down", "red"),
        0.5: ("partly down", "orange"),
        1: ("unknown", "gray"),
        2: ("shut", "blue"),
        3: ("up", "green"),
        4: ("assumed up", "purple"),
    }
)
ABOUT_NINES = "5 is 99.999% and 4 is 99.99%. Rounded down."
ABOUT_MARGIN = "Nines above the target. Below 0 it is missed; -1 is ten times the allowed downtime."
ABOUT_MISS = "The chance that downtime in one whole period from now exceeds what the target allows."


def series(name: str, *matchers: str) -> str:
    return f"availd_{name}{{{', '.join((JOB, *matchers))}}}"


def partly_down(loss: str) -> str:
    """The value of STATE for each series whose loss is partial."""
    return f"0.5 + 0 * ({loss} > 0 < 1)"


class Services:
    """Queries with one series for each service that the matchers select."""

    def __init__(self, *matchers: str) -> None:
        self._matchers = matchers
        self.allowed = f"(1 - {self.of('target_availability_ratio')})"
        self.predicted = self.of("predicted_unavailability_ratio")
        self.forecast = self.of("forecast_unavailability_ratio")
        self.miss = self.of("next_period_probability_of_miss_ratio")
        self.up = self.of("up", "min")
        self.loss = self.of("loss_ratio")
        self.state = (
            f"{partly_down(self.loss)} or 3 * {self.up} or {self.of('target_availability_ratio', 'group')}"
        )
        self.budget = rounded_down(self.of("error_budget_remaining_ratio", "min"), 2)

    def of(self, name: str, reduce: str = "max", *more: str) -> str:
        return f"{reduce} by (service) ({series(f'service_{name}', *self._matchers, *more)})"

    def margin(self, unavailability: str) -> str:
        return nines(f"{unavailability} / {self.allowed}")


def count(query: str) -> str:
    """0 while availd is scraped and the query finds nothing, and no value while it is not scraped."""
    return f"count({query}) or 0 * group({series('estimator_up')} == 1)"


def element_state(*matchers: str) -> str:
    def of(name: str) -> str:
        return f"min by (element) ({series(f'element_{name}', *matchers)})"

    failed = f"2 * {of('shut')} or {partly_down(of('loss_ratio'))}"
    return f"{failed} or 3 * {of('up')} or {of('unknown')} or 4 * {of('assumed_up')}"


def faults(title: str, kind: str) -> Panel:
    info, users = (series(f"fault_{name}", f'kind="{kind}"') for name in ("info", "users"))
    words = f"topk by (share, fault) (1, group by (share, fault, summary, description) ({info}))"
    hit = f"{words} * on (share, fault) group_left max by (share, fault) ({users}) or 0 * {words}"
    columns = {"Users": (f"max by (summary, description) ({hit})", NUMBER)}
    about = "One row for each cause, as in the alerts."
    return listing(title, ["summary", "description"], columns, about, 24, "-Users", "None", height=5)


def overview() -> Iterator[Panel]:
    each = Services()
    down = f"group by (element) ({series('element_up')} == 0 unless {series('element_shut')})"
    for title, kind in ("Open incidents", "incident"), ("Lost spares", "lost_spare"):
        yield faults(title, kind)
    yield figure("Services down", count(f"{each.up} == 0"), FAULTS, "Wholly or partly.")
    yield figure("Services unknown", count(f"({each.state}) == 1"), RISKS)
    yield figure("Redundancy lost", count(f"{each.of('unprotected_elements')} > 0"), RISKS)
    at_best = f"({each.predicted} or {each.of('proven_unavailability_bound_ratio', 'min')})"
    yield figure("Predicted below target", count(f"{at_best} > {each.allowed} + 1e-12"), RISKS)
    yield figure("Elements down", count(down), RISKS)
    yield figure("Elements unknown", count(f"group by (element) ({series('element_unknown')})"), RISKS)
    columns = {
        "State": (each.state, STATE),
        "Calls failing": (each.loss, SHARE),
        "Target nines": (nines(each.allowed), NINES),
        "Predicted nines": (nines(each.predicted), NINES),
        "Predicted margin": (each.margin(each.predicted), MARGIN),
        "Downtime a year": (f"{YEAR_SECONDS} * {each.predicted}", SECONDS),
        "Forecast margin": (each.margin(each.forecast), MARGIN),
        "Next period's risk": (each.miss, MISS),
        "Unprotected": (each.of("unprotected_elements"), RISKS),
        "Budget left": (each.budget, BUDGET),
    }
    fixes = f"topk by (service) (1, group by (service, fix) ({series('service_fix_info')}))"
    margin = f"{fixes} * on (service) group_left () ({each.margin(at_best)})"
    weaknesses = {"Predicted margin": (margin, MARGIN)}
    title = "Design weaknesses: services below target, and what to fix"
    yield listing(title, ["service", "fix"], weaknesses, ABOUT_MARGIN, 24, "Predicted margin", "None")
    yield listing("Services", ["service"], columns, ABOUT_MARGIN, 24, "Forecast margin")
    peak, target = (
        f"max by (service) (max_over_time({series(f'service_{name}_ratio')}[$__range] @ end()))"
        for name in ("forecast_unavailability", "target_availability")
    )
    worst = f"topk(10, {peak} / (1 - {target}))"
    yield graph(
        "Forecast margin of the ten weakest services",
        {"{{service}}": f"{each.margin(each.forecast)} and {worst}"},
        NINES,
        ABOUT_MARGIN,
        24,
    )
    partial = partly_down(f"max by (element) ({series('element_loss_ratio')})")
    not_up = (
        f"2 * group by (element) ({series('element_shut')}) or {partial} or 0 * {down}"
        f" or group by (element) ({series('element_unknown')})"
    )
    yield listing(
        "Elements that are not up",
        ["element"],
        {"State": (f"bottomk(200, {not_up})", STATE)},
        "At most 200, with those that are down first.",
        sort="State",
        empty="-",
    )
    alerts = f'ALERTS{{{JOB}, alertname=~"Availd.+", alertstate="firing"}}'
    yield listing(
        "Firing alerts",
        ["alertname", "severity", "service"],
        {"Alerts": (f"count by (alertname, severity, service) ({alerts})", NUMBER)},
        empty="-",
    )


def service() -> Iterator[Panel]:
    it = Services(chosen("service"))
    percent = rounded_down(f"100 * {it.of('predicted_availability_ratio', 'min')}", 5)
    yield figure("State", it.state, STATE)
    yield figure("Predicted availability", percent, Look("percent", 5), "In the long run. Rounded down.")
    yield figure("Predicted margin", it.margin(it.predicted), MARGIN, ABOUT_MARGIN)
    yield figure("Predicted downtime a year", f"{YEAR_SECONDS} * {it.predicted}", SECONDS)
    yield figure("Allowed downtime a year", f"{YEAR_SECONDS} * {it.allowed}", SECONDS)
    yield figure("Error budget left", it.budget, BUDGET, "Of the downtime allowed in the service's period.")
    for title, name, look, about in (
        ("Unprotected elements", "unprotected_elements", RISKS, "They have lost their spare."),
        ("Single points of failure", "single_points_of_failure", NUMBER, "By design."),
        (
            "Chance below target in the long run",
            "probability_below_target_ratio",
            SHARE,
            "Given the evidence.",
        ),
        ("Resting on assumed figures", "assumed_share_ratio", SHARE, "The share of the prediction."),
        ("Downtime in the period", "observed_downtime_seconds", SECONDS, "Unplanned."),
    ):
        yield figure(title, it.of(name), look, about)
    coverage = rounded_down(it.of("coverage_ratio"), 3)
    yield figure("Coverage of the period", coverage, SHARE, "Low until the service is as old as its period.")
    yield timeline("State over time", "{{service}}", it.state, STATE, "Sampled: a short outage may not show.")
    yield graph("Calls that fail", {"Loss": it.loss}, SHARE, "Under 100% in a partial outage.", span=24)
    unexplained = {
        "Share of predicted downtime": it.of("unexplained_share_ratio"),
        "Now": it.of("unexplained"),
    }
    yield graph("Unexplained by the diagram", unexplained, SHARE, "For a service with checked_by.", span=24)
    lines = {"Target": it.allowed, "Predicted": it.predicted, "Forecast": it.forecast} | {
        f"Interval, {end} end": it.of("predicted_unavailability_bound_ratio", "max", f'bound="{bound}"')
        for end, bound in (("best", "lower"), ("worst", "upper"))
    }
    yield graph("Nines", {name: nines(query) for name, query in lines.items()}, NINES, ABOUT_NINES)
    yield graph("Error budget left over time", {"Left": it.budget}, BUDGET)
    yield graph("Chance of missing the next period", {"Chance": it.miss}, MISS, ABOUT_MISS)
    downtime = {
        name: it.of("next_period_downtime_bound_seconds", "max", f'bound="{bound}"')
        for name, bound in (("At best", "lower"), ("At worst", "upper"))
    }
    yield graph("Downtime in the next period", downtime, SECONDS, "The interval in which it should lie.")

    def members(name: str) -> str:
        return f"max by (element) ({series(f'service_element_{name}', chosen('service'))})"

    share = members("criticality_ratio")
    columns = {
        "Share of downtime": (share, SHARE),
        "Downtime a year": (f"{YEAR_SECONDS} * {share} * scalar({it.predicted})", SECONDS),
    }
    yield listing("What to fix first", ["element"], columns, "The ten largest.", sort="-Share of downtime")
    down = Look(states={1: ("down, partly down or shut", "red")})
    yield listing("Down now", ["element"], {"State": (members("down"), down)}, "At most ten.", empty="-")


def element() -> Iterator[Panel]:
    it = chosen("element")

    def of(name: str, *more: str) -> str:
        return f"max({series(f'element_{name}', it, *more)})"

    failures = f"round(max(increase({series('element_failures_total', it)}[$__range])))"
    yield figure("State", element_state(it), STATE)
    yield figure("MTBF used", of("used_mtbf_seconds"), SECONDS, "The datasheet's, corrected by history.")
    yield figure("MTTR used", of("used_mttr_seconds"), SECONDS, "The configured one, corrected by history.")
    yield figure("Failures in this range", failures, NUMBER)
    yield figure(
        "Blips since availd started",
        f"{of('blips_total')} or 0 * {of('failures_total')}",
        NUMBER,
        "Runs of failed probes too short to confirm an outage.",
    )
    yield figure("Coverage", rounded_down(of("coverage_ratio"), 3), SHARE, "Of its history.")
    yield timeline(
        "State over time", "{{element}}", element_state(it), STATE, "Sampled: a short outage may not show."
    )
    yield graph(
        "Work that fails", {"Loss": of("loss_ratio")}, SHARE, "Under 100% in a partial outage.", span=24
    )
    mtbf = {"Used": of("used_mtbf_seconds"), "Measured": of("measured_mtbf_seconds")} | {
        f"Measured, {bound} bound": of("measured_mtbf_bound_seconds", f'bound="{bound}"')
        for bound in ("lower", "upper")
    }
    yield graph("MTBF", mtbf, SECONDS, "Nothing is measured before the first failure.")
    yield graph("MTTR", {"Used": of("used_mttr_seconds"), "Measured": of("measured_mttr_seconds")}, SECONDS)
    yield graph("Round trip", {"Last probe": of("round_trip_seconds")}, SECONDS)
    share = f"max by (service) ({series('service_element_criticality_ratio', it)})"
    yield listing(
        "Services that it weighs on",
        ["service"],
        {"Share of downtime": (share, SHARE)},
        "Those in which it is among the ten largest causes of downtime.",
        sort="-Share of downtime",
        empty="-",
    )


def health() -> Iterator[Panel]:
    def each(query: str) -> str:
        return f"sum by (instance) ({query})"

    def rate(name: str) -> str:
        return f"rate({series(name)}[$__rate_interval])"

    age = f"time() - {series('estimator_last_refresh_timestamp_seconds')}"
    polling = Look(states={0: ("standby", "blue"), 1: ("active", "green")})
    columns = {
        "Scrape": (each(f"up{{{JOB}}}"), WORKING),
        "Collector": (each(series("collector_active")), polling),
        "Sight": (each(series("collector_blind")), Look(states={0: ("ok", "green"), 1: ("blind", "red")})),
        "Estimator": (each(series("estimator_up")), WORKING),
        "Age of figures": (each(age), SECONDS),
        "Store": (each(series("store_up")), WORKING),
        "Last reload": (each(series("config_last_reload_successful")), WORKING),
        "Running for": (each(f"time() - process_start_time_seconds{{{JOB}}}"), SECONDS),
    }
    yield listing("Processes", ["instance"], columns, span=16, empty="-")
    columns = {
        "Heartbeat": (f"max by (site, shard) ({series('site_reporting')})", WORKING),
        "Clock skew": (f"avg by (site, shard) ({series('site_clock_skew_seconds')})", SECONDS),
    }
    yield listing("Sites", ["site", "shard"], columns, span=8, sort="Heartbeat", empty="-")
    blind = {"{{instance}}": each(rate("collector_blind_seconds_total"))}
    yield graph("Time blind", blind, SHARE, "Nothing at all answered, so silent elements were unknown.", 24)
    probes = f"sum by (probe, result) ({rate('probes_total')})"
    yield graph("Probes a second", {"{{probe}} {{result}}": probes}, NUMBER)
    late = f"histogram_quantile(0.99, sum by (instance, le) ({rate('probe_lateness_seconds_bucket')}))"
    yield graph("Lateness of polls, 99th percentile", {"{{instance}}": late}, SECONDS)
    faults = {
        "{{instance}} polls skipped": "polls_skipped_total",
        "{{instance}} stalls": "stalls_total",
        "{{instance}} store errors": "store_errors_total",
        "{{instance}} failed refreshes": "estimator_errors_total",
    }
    yield graph("Faults a second", {legend: each(rate(name)) for legend, name in faults.items()}, NUMBER)
    yield graph("Events not yet stored", {"{{instance}}": each(series("store_uncommitted_events"))}, NUMBER)
    times = {
        "{{instance}} refresh": each(series("estimator_refresh_duration_seconds")),
        "{{instance}} scrape": each(f"scrape_duration_seconds{{{JOB}}}"),
    }
    yield graph("Time for a refresh and a scrape", times, SECONDS, span=8)
    cpu = {
        "{{instance}}": each(f"rate(process_cpu_seconds_total{{{JOB}}}[$__rate_interval])"),
        "{{instance}} estimator": each(rate("estimator_process_cpu_seconds_total")),
    }
    yield graph("CPU", cpu, SHARE, "Of one core.", 8)
    memory = {
        "{{instance}}": each(f"process_resident_memory_bytes{{{JOB}}}"),
        "{{instance}} estimator": each(series("estimator_process_resident_memory_bytes")),
    }
    yield graph("Memory", memory, Look("bytes"), span=8)
