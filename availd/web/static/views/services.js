// All services: the design weaknesses, and then the others, the most urgent first. `now.js` stands above it.

import { figures } from "../api.js";
import { h } from "../dom.js";
import { href } from "../route.js";
import { count, finder, link, mark, pager, toneOf, wordOf } from "../widgets.js";
import { minute } from "../zone.js";
import { days } from "./days.js";

/** Words short enough for a row. */
const BRIEFLY = { thin_evidence: "Thin evidence" };

export const load = ({ search, verdict, group, page }, status) =>
  figures(status, "services", { search, verdict, group, page });

export const title = () => "Services";

export function draw(data, route) {
  const none = Object.values(data.counts).some(Boolean)
    ? "No service matches."
    : "Add a service to the configuration, and its prediction will appear here.";
  return [
    data.windows.length > 0 && coming(data),
    finder(route, "verdict", data.counts, "Search names and labels", data.labels.length > 0 && grouping(data, route)),
    data.groups.map((each) => group(each, data)),
    !data.total && h("p", { class: "empty" }, none),
    pager(data, route),
    elements(data),
  ];
}

function elements({ element_counts: counts }) {
  const tally = (state) => {
    const text = `${counts[state].toLocaleString("en")} ${wordOf(state).toLowerCase()}`;
    return h("a", { href: href({ view: "elements", state }), "data-key": state }, mark(state, text));
  };
  const states = ["down", "partial", "unknown", "shut", "up", "assumed"].filter((state) => counts[state]);
  return h("p", { class: "tally" }, "Elements", states.map(tally));
}

function coming({ windows, more_windows: more }) {
  const line = ({ from, to, length, in_force: inForce, elements, note }) =>
    h(
      "li",
      {},
      mark("shut", inForce ? `In maintenance until ${minute(to)}` : `Work from ${minute(from)} for ${length}`),
      ` ${elements} `,
      note && h("span", { class: "tag" }, note),
    );
  return h(
    "ul",
    { class: "coming", "data-key": "coming" },
    windows.map(line),
    h("li", {}, h("a", { href: href({ view: "work" }) }, more ? `${more} more in the next 24 h` : "All windows")),
  );
}

function grouping({ labels, group: chosen }, route) {
  const chip = (label, text = label) =>
    h(
      "a",
      { class: "chip", href: href({ ...route, group: label, page: null }), "aria-current": label === chosen && "true" },
      text,
    );
  return h(
    "nav",
    { class: "finder", "aria-label": "Group by", "data-key": "grouping" },
    h("span", { class: "label" }, "Group by"),
    chip("-", "nothing"),
    labels.map((label) => chip(label)),
  );
}

function group({ value, total, services }, data) {
  const weak = data.group === "-" && value === "weak";
  const [heading, about] =
    data.group !== "-"
      ? [value ?? `No ${data.group}`, count(total, "service")]
      : weak
        ? ["Design weaknesses", `${count(total, "service")} whose prediction misses the target, the furthest first`]
        : [total < data.total ? "Other services" : "Services", "each with its prediction and its last 90 days"];
  return h(
    "section",
    { class: "group", "data-key": `group ${value}` },
    h("h2", {}, h("span", {}, heading), h("span", { class: "small" }, about)),
    h("ul", { class: weak ? "services weak" : "services" }, services.map(row)),
  );
}

function row({ name, verdict, planned, why, weak, fix, predicted, bounds, target, days: last }) {
  const [state, word] = planned && verdict !== "below_target" ? ["shut", "Planned work"] : [verdict, BRIEFLY[verdict]];
  const figure = bounds?.text ?? predicted?.percent;
  return h(
    "li",
    { class: `service ${toneOf(state)}`, "data-key": name },
    h("h3", {}, link("service", name)),
    mark(state, word),
    h("span", { class: "against" }, h("b", {}, figure), weak && ` / ${target.percent}`),
    h("p", { class: "why" }, why, weak && fix && [" ", h("span", { class: "fix" }, fix)]),
    last && days(last),
  );
}
