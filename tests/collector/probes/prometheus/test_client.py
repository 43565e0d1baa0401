from contextlib import aclosing

from aiohttp import web

from collector.probes.prometheus.client import Client, Endpoint, TimeSeries
from tests.support.http_server import http_server
from tests.support.processes import free_port

MATRIX = {"resultType": "matrix", "result": [{"metric": {"job": "a"}, "values": [[1, "1"], [2, "0"]]}]}


async def history(url):
    async with aclosing(Client()) as client:
        found = await client.history(Endpoint(url, 1000, token="abc", direct=False), "up[1m]", 2, 10)
    assert found == [TimeSeries({"job": "a"}, [(1, 1), (2, 0)])]


def answering(requests):
    async def handle(request):
        requests.append(request)
        return web.json_response({"status": "success", "data": MATRIX})

    return http_server(handle)


async def test_an_import_follows_a_redirect_and_keeps_its_token_from_the_other_server():
    async def redirect(request):
        assert request.headers["Authorization"] == "Bearer abc"
        raise web.HTTPFound(elsewhere + request.path_qs)

    async with answering(requests := []) as elsewhere, http_server(redirect) as url:
        await history(url)
    assert dict(requests[0].query) == {"query": "up[1m]", "time": "2.000"}
    assert "Authorization" not in requests[0].headers


async def test_an_import_goes_through_the_environments_proxy(monkeypatch):
    closed = f"127.0.0.1:{free_port()}"
    async with answering(requests := []) as proxy:
        monkeypatch.setenv("http_proxy", proxy)
        monkeypatch.setenv("no_proxy", "")
        await history(f"http://{closed}")
    assert requests[0].headers["Host"] == closed
