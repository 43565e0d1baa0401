// One service: its figures, its diagram, and what its downtime comes from.

import { figures } from "../api.js";
import { diagram } from "../diagram/diagram.js";
import { h } from "../dom.js";
import { href } from "../route.js";
import { card, facts, link, mark, meter, toneOf, wordOf } from "../widgets.js";
import { figuresOf } from "./figures.js";
import { lossOf } from "./loss.js";

let last = {};

export async function load({ name, select }, status) {
  const [service, loss] = await Promise.all([
    figures(status, "service", { name }),
    select && figures(status, "loss", { element: select, service: name }).catch((error) => error),
  ]);
  // The same object as before tells the page that a large diagram need not be drawn again.
  if (service !== last.service || loss !== last.loss) last = { service, loss };
  return last;
}

export const title = ({ service }) => `${service.name}: ${wordOf(service.verdict)}`;

export function draw({ service, loss }, route) {
  return [
    h(
      "div",
      { class: `service alone ${toneOf(service.verdict)}` },
      h(
        "div",
        { class: "verdict" },
        h("h1", {}, h("span", { class: "name" }, service.name), mark(service.verdict)),
        h("p", { class: "why" }, service.why),
      ),
      figuresOf(service, service),
    ),
    card("Block diagram", diagram(service.diagram, route)),
    h("div", { class: "columns" }, selection(loss, route), contributors(service, route), grounds(service)),
  ];
}

function selection(loss, route) {
  if (!loss) return card("What if", h("p", { class: "hint" }, "Choose an element in the diagram to see what its loss would do."));
  return h(
    "section",
    { class: "card selection", "data-key": "selection", "data-selection": "", "aria-live": "polite" },
    h("h2", {}, "What if", h("a", { href: href({ ...route, select: null }) }, "Close")),
    loss instanceof Error
      ? h("p", { class: "hint" }, loss.message)
      : [h("h3", {}, link("element", loss.element), " were lost?", mark(loss.state, `${wordOf(loss.state)} now`)), lossOf(loss)],
  );
}

function contributors({ contributors: found, predicted }, route) {
  const row = ({ name, is_element, share, text, downtime }) =>
    h(
      "li",
      { "data-key": name },
      h(is_element ? "a" : "span", { class: "name", href: is_element && href({ ...route, select: name }) }, name),
      meter(share, "plain"),
      h("b", {}, text),
      h("span", { class: "small" }, `${downtime}/yr`),
    );
  const note = found.length ? "Elements that fail together each count that time, so shares can pass 100% in all." : predicted ? "Nothing in it fails." : "Unknown.";
  return card("Where the downtime comes from", h("ol", { class: "shares" }, found.map(row)), h("p", { class: "hint" }, note));
}

function grounds(service) {
  return card(
    "Behind the figures",
    facts([
      ["Mean time between outages", service.mtbf],
      ["Mean outage", service.mttr],
      ["Chance that it is below target", service.chance_below_target],
      ["Rests on recorded history", service.evidence_share],
      ["Rests on default figures", service.assumed_share],
      ["Delivered in its period", service.observed?.percent ?? "unknown"],
      ["Share of that period known", service.coverage],
    ]),
  );
}
