// All services, the most urgent first.

import { figures } from "../api.js";
import { h } from "../dom.js";
import { href } from "../route.js";
import { count, finder, link, mark, pager, toneOf, wordOf } from "../widgets.js";
import { figuresOf } from "./figures.js";

export const load = ({ search, verdict, page }, status) =>
  figures(status, "services", { search, verdict, page });

const troubles = (data) =>
  Object.entries(data.counts).filter(([verdict, number]) => number && verdict !== "ok");

export function title(data) {
  const phrases = troubles(data)
    .slice(0, 3)
    .map(([verdict, number], place) => {
      const word = verdict === "budget_spent" ? "over budget" : wordOf(verdict).toLowerCase();
      return `${place ? number : count(number, "service")} ${word}`;
    });
  return phrases.join(", ") || (data.counts.ok ? "Every service meets its target" : "No services");
}

export function draw(data, route) {
  const worst = troubles(data)[0]?.[0] ?? (data.counts.ok ? "ok" : "unknown");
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
    finder(route, "verdict", data.counts, "Search services"),
    h(
      "ul",
      { class: "services" },
      data.services.map((service) => row(service, data)),
    ),
    !data.total && h("p", { class: "empty" }, none),
    pager(data, route),
  ];
}

function row(service, terms) {
  return h(
    "li",
    { class: `service ${toneOf(service.verdict)}`, "data-key": service.name },
    h(
      "div",
      { class: "verdict" },
      h("h2", {}, link("service", service.name), mark(service.verdict)),
      h("p", { class: "why" }, service.why),
    ),
    figuresOf(service, terms),
  );
}
