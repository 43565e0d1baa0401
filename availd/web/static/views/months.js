// Months: whether each service met its target in each, and the reports of the chosen one.

import { get } from "../api.js";
import { h } from "../dom.js";
import { href, queryString } from "../route.js";
import { link, mark, pager, searchBox } from "../widgets.js";

/** A year of every service costs too much to ask for at each refresh, and closed months seldom change. */
const KEPT_MS = 60_000;
const STATES = { met: "up", missed: "down", open: "unknown" };
let kept = null;
addEventListener("hashchange", () => (kept = null));

export async function load({ month, search, page }) {
  const key = queryString({ month, search, page });
  if (kept?.key !== key || Date.now() > kept.until) {
    kept = { key, data: await get("page/months", { month, search, page }), until: Date.now() + KEPT_MS };
  }
  return kept.data;
}

export function title({ title: month, counts: { met = 0, missed = 0, open } }) {
  return `${month}: ${met} met, ${missed} missed${open ? `, ${open} not decided` : ""}`;
}

function report(text, label, parameters, download) {
  const address = `api/v1/page/report${queryString(parameters)}`;
  return h("a", { href: address, "aria-label": label, download, target: !download && "_blank" }, text);
}

export function draw(data, route) {
  const { month, months, credit } = data;
  const chosen = months.indexOf(month);
  // A phone has room for the chosen month and its neighbours.
  const classOf = (place) => ["month chosen", "month"][Math.abs(place - chosen)] ?? "month wide";
  const heading = (name, place) => {
    const text = new Date(name).toLocaleString("en", { month: "short", timeZone: "UTC" });
    const to = { href: href({ ...route, month: name, page: null }), "aria-label": name, "aria-current": place === chosen && "true" };
    return h("th", { scope: "col", class: classOf(place) }, h("a", to, text, h("br"), name.slice(0, 4)));
  };
  const cell = (result, place) => {
    const text = `${months[place]}: ${result ? `${result.result}, ${result.delivered}` : "no record"}`;
    const shown = !result ? "–" : result.result.endsWith("so far") ? "…" : mark(STATES[result.tally], "");
    return h("td", { class: classOf(place), title: text }, h("span", { role: "img", "aria-label": text }, shown));
  };
  const row = ({ name, configured, months: results, absent, report: choice, file }) => {
    const [result, own] = [results[chosen], { month, audience: "customer", ...choice }];
    return h(
      "tr",
      { "data-key": name },
      h("td", {}, configured ? link("service", name) : h("span", { class: "name" }, name)),
      results.map(cell),
      h("td", { class: "wide" }, result ? mark(STATES[result.tally], result.result) : absent),
      [result?.delivered, result?.target, result?.down].map((text) => h("td", { class: "amount wide" }, text)),
      credit && h("td", { class: "amount" }, result?.credit),
      h(
        "td",
        {},
        result && [
          report("Open", `Open the customer's report of ${name}`, own),
          report("Download", `Download the customer's report of ${name}`, own, `${file}-${month}.html`),
        ],
      ),
    );
  };
  const column = (text, kind) => h("th", { scope: "col", class: kind }, text);
  const columns = [
    column("Service"),
    months.map(heading),
    column(data.title, "wide"),
    ["Delivered", "Target", "Down"].map((text) => column(text, "amount wide")),
    credit && column("Credit", "amount"),
    column("Customer's report"),
  ];
  return [
    h(
      "div",
      { class: "headline" },
      h("h1", {}, title(data), credit && `, credits of ${credit}`),
      h(
        "p",
        { class: "tally" },
        "Internal report",
        report("Open", "Open the internal report", { month }),
        report("Download", "Download the internal report", { month }, `internal-${month}.html`),
        report("CSV", "Download the internal report as CSV", { month, format: "csv" }, `internal-${month}.csv`),
      ),
    ),
    h("div", { class: "finder" }, searchBox(route, "Search names and labels")),
    data.total
      ? h(
          "div",
          { class: "card scrolls" },
          h("table", { class: "months" }, h("thead", {}, h("tr", {}, columns)), h("tbody", {}, data.rows.map(row))),
        )
      : h("p", { class: "empty" }, "No service matches."),
    pager(data, route),
  ];
}
