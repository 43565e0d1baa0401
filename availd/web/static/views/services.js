// All services, the most urgent first.

import { figures } from "../api.js";
import { h, svg } from "../dom.js";
import { href } from "../route.js";
import { count, finder, link, mark, minute, pager, toneOf, wordOf } from "../widgets.js";
import { figuresOf } from "./figures.js";

export const load = ({ search, verdict, group, page }, status) =>
  figures(status, "services", { search, verdict, group, page });

const troubles = (data) =>
  Object.entries(data.counts).filter(([verdict, number]) => number && !["ok", "up", "thin_evidence"].includes(verdict));

export function title(data) {
  const phrases = troubles(data)
    .slice(0, 3)
    .map(([verdict, number], place) => {
      const word = verdict === "budget_spent" ? "over budget" : wordOf(verdict).toLowerCase();
      return `${place ? number : count(number, "service")} ${word}`;
    });
  const calm = data.counts.up ? "Every service is up" : data.counts.ok || data.counts.thin_evidence ? "Every service meets its target" : "No services";
  return phrases.join(", ") || calm;
}

export function draw(data, route) {
  const worst = troubles(data)[0]?.[0] ?? (data.counts.up || data.counts.ok ? "ok" : "unknown");
  const elements = ["down", "unknown", "shut", "up", "assumed"].filter((state) => data.element_counts[state]);
  const tally = (state) => {
    const text = `${data.element_counts[state].toLocaleString("en")} ${wordOf(state).toLowerCase()}`;
    return h("a", { href: href({ view: "elements", state }), "data-key": state }, mark(state, text));
  };
  const none = Object.values(data.counts).some(Boolean)
    ? "No service matches."
    : "Add a service to the configuration, and its prediction will appear here.";
  return [
    h(
      "div",
      { class: "headline" },
      h("h1", {}, mark(worst, title(data))),
      h("p", { class: "tally" }, "Elements", elements.map(tally)),
    ),
    data.windows.length > 0 && coming(data),
    finder(route, "verdict", data.counts, "Search names and labels"),
    data.labels.length > 0 && grouping(data, route),
    data.groups.map((each) => group(each, data)),
    !data.total && h("p", { class: "empty" }, none),
    pager(data, route),
  ];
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

function group({ value, counts, services }, data) {
  const tally = Object.entries(counts).map(([verdict, number]) => mark(verdict, `${wordOf(verdict)}: ${number}`));
  return h(
    "section",
    { class: "group", "data-key": `group ${value}` },
    data.group !== "-" && h("h2", {}, h("span", {}, value ?? `No ${data.group}`), tally),
    h(
      "ul",
      { class: "services" },
      services.map((service) => row(service, data)),
    ),
  );
}

const DAY_TONES = { up: "good", down: "bad", planned: "planned", unknown: "unsure", outside: "quiet" };
/** As in an element's timeline, height tells the states apart as well as colour. */
const DAY_HEIGHTS = { up: 45, down: 100, planned: 70, unknown: 15, outside: 15 };

function days({ delivered, steps }, firstDay) {
  const day = ([state, text], place) => {
    const date = new Date(Date.parse(firstDay) + place * 86_400_000).toISOString().slice(0, 10);
    const height = DAY_HEIGHTS[state];
    return svg(
      "rect",
      { class: DAY_TONES[state], x: place, width: 0.75, y: 100 - height, height },
      svg("title", {}, `${date}: ${text}`),
    );
  };
  const bad = steps.filter(([state]) => state === "down").length;
  const label = `${steps.length} days: ${delivered}${bad ? `, down on ${count(bad, "day")}` : ""}`;
  const box = { viewBox: `0 0 ${steps.length} 100`, preserveAspectRatio: "none" };
  return h(
    "div",
    { class: "days" },
    svg("svg", { ...box, role: "img", "aria-label": label }, steps.map(day)),
    h("span", { class: "small" }, label),
  );
}

function row(service, terms) {
  return h(
    "li",
    { class: `service ${toneOf(service.verdict)}`, "data-key": service.name },
    h(
      "div",
      { class: "verdict" },
      h("h3", {}, link("service", service.name), mark(service.verdict), service.planned && mark("shut", "Planned")),
      h("p", { class: "why" }, service.why),
    ),
    figuresOf(service, terms),
    service.days && days(service.days, terms.first_day),
  );
}
