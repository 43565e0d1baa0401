import asyncio
import contextlib
import json
import urllib.request
from dataclasses import replace

import bcrypt
import pytest
from aiohttp import web
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from collector.net.faults import NoVerdictError
from collector.probes.prometheus.client import parse_reply
from collector.probes.prometheus.poller import judge
from collector.probes.prometheus.probe import PrometheusProbe
from collector.runtime.one_off import probe_once
from tests.support.http_server import http_server
from tests.support.probing import BRIEF, Watch, explain, inventory, poll, pollers, target, verdict
from tests.support.processes import Process, free_port, need

TWO = 'label_replace(vector(1), "site", "north", "", "") or label_replace(vector(0), "site", "south", "", "")'


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("prometheus"), free_port()
    url = f"http://127.0.0.1:{port}"
    (folder / "prometheus.yml").write_text("{}")
    users = {"noc": bcrypt.hashpw(b"hunter2", bcrypt.gensalt(4)).decode()}
    (folder / "web.yml").write_text(json.dumps({"basic_auth_users": users}))
    ready = urllib.request.Request(f"{url}/-/ready", headers={"Authorization": "Basic bm9jOmh1bnRlcjI="})
    command = [need("prometheus"), "--config.file=prometheus.yml", "--web.config.file=web.yml"]
    command += [f"--web.listen-address=127.0.0.1:{port}", f"--storage.tsdb.path={folder}/data"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with Process(command, folder, ready=lambda: direct.open(ready, timeout=5).read()):
        yield {"url": url, "user": "noc", "password": "hunter2"}


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("vector(1)", "up"),
        ("0.5", "up"),
        ("vector(3) > bool 5", "down zero"),
        ("vector(3) > 5", "unknown no_data"),
        ("vector(0) / 0", "unknown no_data"),
        (TWO, "unknown ambiguous"),
        ("up{", "unknown query_failed"),
        ("up[5m]", "unknown query_failed"),
    ],
)
async def test_the_query_gives_the_state(server, query, expected):
    assert await verdict("prometheus", query=query, **server) == expected


async def test_elements_pick_their_series_from_one_query(server):
    sites = ["north", "south", "east"]
    targets = [target("prometheus", name=site, query=TWO, match={"site": site}, **server) for site in sites]
    async with Watch(*(replace(each, interval=0.1) for each in targets)) as watch:
        for state, site in zip(["up", "down", "unknown"], sites, strict=True):
            await watch.reach(state, site)
        assert len({watch.status(site).last_probe_time for site in sites}) == 1


async def test_two_queries_give_what_the_counters_added(server):
    totals = {"attempts": "floor(vector(time() * 1000))", "successes": "vector(7)", "normal": "98%"}
    report = await probe_once(
        inventory(replace(target("prometheus", **totals, **server), interval=0.05)), "peer"
    )
    counts = report.observation.counts
    assert (counts.attempts > 0, counts.successes) == (True, 0)
    assert "The totals are 7 successes in 1," in report.observation.detail
    assert "lower `normal`" in report.observation.warning


@pytest.mark.parametrize(
    ("successes", "expected"),
    [
        ("0.3", "not_a_counter"),
        ("1 / 0", "not_a_counter"),
        ("absent_total", "no_data"),
        (TWO, "ambiguous"),
        ("up{", "query_failed"),
    ],
)
async def test_a_query_that_gives_no_counter_is_unknown(server, successes, expected):
    seen = await verdict("prometheus", attempts="9", successes=successes, normal="98%", **server)
    assert seen == f"unknown {expected}"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"attempts": "sum(rate (a[1m]))"}, r"without rate\(\)"),
        ({"successes": "increase(s[1m])"}, r"without increase\(\)"),
        ({"normal": None}, "add `normal`"),
        ({"normal": "98"}, "not a probability"),
        ({"normal": "0.98%"}, "from 1% to 100%"),
        ({"successes": "a"}, "are the same"),
        ({"query": "up"}, "give either"),
    ],
)
def test_counters_that_cannot_work_are_refused_with_the_fix(settings, message):
    with pytest.raises(ValidationError, match=message):
        PrometheusProbe.model_validate(
            {"url": "http://h", "attempts": "a", "successes": "s", "normal": "98%"} | settings
        )


async def test_a_wrong_password_is_unknown_and_is_not_shown(server):
    report = await explain("prometheus", query="1", **{**server, "password": "hunter3"})
    assert (report.observation.state, report.observation.reason) == ("unknown", "authentication")
    assert "hunter3" not in repr(report)


async def test_a_server_that_is_gone_is_not_the_elements_outage():
    assert (
        await verdict("prometheus", url=f"http://127.0.0.1:{free_port()}", query="1")
        == "unknown server_silent"
    )


@pytest.mark.parametrize(
    ("path", "timeout", "expected"),
    [("moved", 10, "bad_reply"), ("huge", 60, "bad_reply"), ("stuck", BRIEF, "server_silent")],
)
async def test_redirects_huge_replies_and_silence_are_unknown(path, timeout, expected):
    async def handle(request):
        assert request.headers["Authorization"] == "Bearer abc"
        if path == "moved":
            raise web.HTTPTemporaryRedirect("/elsewhere")
        response = web.StreamResponse()
        await response.prepare(request)
        await response.write(b" " * (17 << 20) * (path == "huge"))
        await asyncio.Event().wait()

    async with http_server(handle) as url:
        seen = await verdict("prometheus", timeout, url=url, query="1", token="abc")
    assert seen == f"unknown {expected}"


async def test_no_query_waits_for_another_to_end():
    count, waiting, all_here = 300, [], asyncio.Event()

    async def handle(request):
        waiting.append(request)
        if len(waiting) == count:
            all_here.set()
        await all_here.wait()
        return web.json_response({"status": "success", "data": {"resultType": "scalar", "result": [0, "1"]}})

    async with http_server(handle) as url:
        targets = [target("prometheus", 20, url=url, query=str(number)) for number in range(count)]
        async with pollers(*targets) as many:
            assert await asyncio.gather(*map(poll, many)) == ["up"] * count


JSON = st.recursive(
    st.one_of(st.none(), st.integers(), st.sampled_from(["1", "NaN", "x"])),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["metric", "value"]), inner),
    max_leaves=8,
)


@given(st.sampled_from(["vector", "scalar"]), JSON)
def test_no_reply_crashes_the_reader(kind, result):
    body = json.dumps({"status": "success", "data": {"resultType": kind, "result": result}}).encode()
    with contextlib.suppress(NoVerdictError):
        assert len(judge(parse_reply(200, body), [{}, {"value": "1"}])) == 2


@pytest.mark.parametrize(
    "settings", [{"url": "http://noc:hunter2@h"}, {"url": "h:9090"}, {"user": "noc"}, {"tls": {}}]
)
def test_settings_that_do_not_fit_are_refused(settings):
    with pytest.raises(ValidationError) as caught:
        PrometheusProbe.model_validate({"url": "http://h", "query": "1", **settings})
    assert "hunter2" not in str(caught.value)
