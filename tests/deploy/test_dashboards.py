"""No Grafana runs here: its variables are filled in as it would, and the queries go to real Prometheus."""

import json
import math
import re
import subprocess
import sys
import time

from tests.support.daemon import Daemon, write_config
from tests.support.processes import ROOT, need, wait_for
from tests.support.prometheus import Prometheus

GRAFANA = ROOT / "deploy/grafana"
BOARDS = {path.stem: json.loads(path.read_text()) for path in GRAFANA.glob("dashboards/*.json")}
ODD = "<img src=x onerror=alert(1)>\"\\ it's (a|b).*[$^"


def filled(query, variables):
    query = query.replace("$__range", "5m").replace("$__rate_interval", "1m")
    return re.sub(r"\$\{(\w+):raw\}", lambda match: variables[match[1]], query)


def queries(board):
    return [(panel["title"], target) for panel in BOARDS[board]["panels"] for target in panel["targets"]]


def ask(prometheus, target, variables, moment):
    query = filled(target["expr"], variables)
    if target["instant"]:
        return [(each["metric"], float(each["value"][1])) for each in prometheus.query(query, time=moment)]
    now = time.time()
    found = prometheus.api("query_range", query=query, start=now - 120, end=now, step=1)["result"]
    return [(each["metric"], float(value)) for each in found for _, value in each["values"]]


def options(prometheus, board, name, variables):
    [variable] = [each for each in BOARDS[board]["templating"]["list"] if each["name"] == name]
    selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
    return prometheus.api(f"label/{label}/values", **{"match[]": filled(selector, variables)})


def test_the_committed_dashboards_are_what_the_generator_writes(tmp_path):
    subprocess.run([sys.executable, "-B", GRAFANA / "generate.py", tmp_path], check=True)
    written = {path.stem: json.loads(path.read_text()) for path in tmp_path.iterdir()}
    assert written == BOARDS, "run deploy/grafana/generate.py"
    assert set(BOARDS) == {"overview", "service", "element", "health"}


def test_panels_fill_their_rows_and_use_the_chosen_data_source():
    for board in BOARDS.values():
        cells = [
            (x, y)
            for place in (panel["gridPos"] for panel in board["panels"])
            for x in range(place["x"], place["x"] + place["w"])
            for y in range(place["y"], place["y"] + place["h"])
        ]
        assert len(cells) == len(set(cells)) == 24 * (max(y for _, y in cells) + 1)
        for panel in board["panels"]:
            assert {each["datasource"]["uid"] for each in [panel, *panel["targets"]]} == {"${datasource}"}


def test_a_bounded_service_counts_as_below_target_only_if_both_bounds_are(tmp_path):
    [query] = [target["expr"] for title, target in queries("overview") if title == "Predicted below target"]
    values = {'predicted_unavailability_ratio{service="exact"': 0.2}
    for name, ends in ("below", (0.2, 0.3)), ("undecided", (0.05, 0.3)):
        for bound, value in zip(("lower", "upper"), ends, strict=True):
            values[f'proven_unavailability_bound_ratio{{service="{name}",bound="{bound}"'] = value
    for name in "exact", "below", "undecided", "pending":
        values[f'target_availability_ratio{{service="{name}"'] = 0.9
    series = [{"series": f'availd_service_{key},job="a"}}', "values": str(values[key])} for key in values]
    check = {"expr": filled(query, {"job": "a"}), "exp_samples": [{"labels": "{}", "value": 2}]}
    test = {"interval": "1m", "input_series": series, "promql_expr_test": [check]}
    subprocess.run([need("promtool"), "test", "rules", write_config(tmp_path, tests=[test])], check=True)


def test_a_partial_loss_is_a_state_of_its_own(tmp_path):
    checks, series = [], []
    for board in "service", "element":
        [query] = [target["expr"] for title, target in queries(board) if title == "State"]
        for name, loss, state in ("up", 0, 3), ("partial", 0.3, 0.5), ("down", 1, 0):
            labels, variables = f'{board}="{name}"', {"job": "a", board: name}
            for metric, value in ("up", int(not loss)), ("loss_ratio", loss):
                series.append(
                    {"series": f'availd_{board}_{metric}{{job="a",{labels}}}', "values": str(value)}
                )
            expected = [{"labels": f"{{{labels}}}", "value": state}]
            checks.append({"expr": filled(query, variables), "exp_samples": expected})
    test = {"interval": "1m", "input_series": series, "promql_expr_test": checks}
    subprocess.run([need("promtool"), "test", "rules", write_config(tmp_path, tests=[test])], check=True)


def test_every_query_finds_data_in_the_demo(tmp_path):
    variables = {"job": "availd", "service": "ims-calls", "element": "sbc-1", "search": ""}
    demo = Daemon(tmp_path / "demo", "demo")
    with Prometheus(tmp_path / "prometheus", {"availd": [demo]}) as prometheus:
        # Prometheus must be scraping before the demo's first failure.
        prometheus.wait_for("up")
        with demo:
            prometheus.wait_for('availd_service_element_down{element="sbc-1"}', 120)
            moment = prometheus.wait_for(
                'availd_service_element_down{service="ims-calls"} and on () ALERTS{alertstate="firing"}', 120
            )
            for board in BOARDS:
                # The demo's first incident comes late. test_night_of_faults.py reads that panel.
                for title, target in (each for each in queries(board) if each[0] != "Open incidents"):
                    wait_for(
                        lambda target=target: any(
                            math.isfinite(value) for _, value in ask(prometheus, target, variables, moment)
                        ),
                        what=f"{board}, {title}: {target['expr']}",
                    )
        assert options(prometheus, "overview", "job", variables) == ["availd"]
        assert "ims-calls" in options(prometheus, "service", "service", variables)
        assert options(prometheus, "element", "element", variables | {"search": "SBC"}) == ["sbc-1", "sbc-2"]


def test_odd_names_select_only_themselves_and_a_near_miss_is_not_rounded_up_to_five_nines(tmp_path):
    config = write_config(
        tmp_path,
        elements={ODD: {"availability": "99.99899999%", "mttr": "1h"}, "other": {"mtbf": "1h", "mttr": "2h"}},
        services={ODD: {"model": ODD}, "other": {"model": "other"}},
    )
    variables = {"job": "availd", "service": ODD, "element": ODD, "search": ODD[-14:]}
    daemon = Daemon(tmp_path / "availd", "run", config)
    with Prometheus(tmp_path / "prometheus", {"availd": [daemon]}) as prometheus, daemon:
        moment = prometheus.wait_for('ALERTS{alertname="AvaildPredictionBelowTarget"}')
        shown = {
            (board, title, target.get("legendFormat")): {
                value for _, value in ask(prometheus, target, variables, moment)
            }
            for board in ("service", "element")
            for title, target in queries(board)
        }
        assert options(prometheus, "element", "element", variables) == [ODD]
        wanted = {"alertname": "AvaildPredictionBelowTarget", "service": ODD}.items()
        [alert] = [each for each in prometheus.api("alerts")["alerts"] if wanted <= each["labels"].items()]
    assert alert["annotations"]["summary"].startswith(ODD)
    assert alert["annotations"]["summary"].endswith("at 99.99899%, below its target of 99.999%")
    assert shown["service", "Predicted availability", None] == {99.99899}
    assert shown["service", "Nines", "Predicted"] == {4.99}
    assert shown["service", "Nines", "Target"] == {5}
    assert shown["service", "Predicted margin", None] == {-0.01}
    assert shown["element", "MTTR used", None] == {3600}
