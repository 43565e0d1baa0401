"""A running daemon whose SIP peers stumble, forbid it, and all fall silent."""

import asyncio
import json

from playwright.sync_api import expect, sync_playwright

from tests.support.daemon import Daemon, answer, availd, fetch, logged_events, write_config
from tests.support.processes import need, wait_for
from tests.support.sip_peer import reply, udp_peer


async def test_a_blip_a_403_and_a_cut_each_reach_the_operator(tmp_path):
    silent, refusals = set(), []

    def script(request):
        if b"sip:sbc@" not in request:
            return [reply(request, "403 Forbidden")] * ("gateway" not in silent)
        return [reply(request, refusals.pop() if refusals else "200 OK")] * ("sbc" not in silent)

    def operate(uri):
        config = write_config(
            tmp_path,
            witnesses=["gateway"],
            defaults={"interval": "300ms", "timeout": "600ms"},
            elements={
                name: {"sip": {"uri": uri.replace(":", f":{name}@", 1)}} for name in ("sbc", "gateway")
            },
        )
        assert "Warning: This up rests on a 403" in availd("probe", config, "gateway").stdout
        with Daemon(tmp_path, "run", config) as daemon, sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=need("chromium")).new_page()
            page.goto(f"{daemon.url}/#/element?name=gateway")
            expect(page.locator("main")).to_contain_text("rests on a 403", timeout=40_000)
            daemon.wait_until("sbc", "up")
            refusals.append("503 Busy")
            wait_for(lambda: answer("report", config)["elements"]["sbc"]["blips"], what="the stored blip")

            silent.update(("sbc", "gateway"))
            daemon.wait_for("availd_element_unknown", 1, element="sbc", reason="blind")
            daemon.wait_for("availd_collector_blind", 1)
            assert json.loads(fetch(f"{daemon.url}/api/v1/status"))["blind"]
            expect(page.locator("#banners")).to_contain_text("availd is blind", timeout=40_000)
            assert "down" not in {event["state"] for event in logged_events(config)}

            silent.remove("gateway")
            daemon.wait_until("sbc", "down")
            daemon.wait_for("availd_collector_blind", 0)
            assert daemon.metrics().value("availd_collector_blind_seconds_total") > 0

    async with udp_peer(script) as (uri, _):
        await asyncio.to_thread(operate, uri)
