// One service: its figures, its diagram, and what its downtime comes from.

import { figures } from "../api.js";
import { diagram } from "../diagram/diagram.js";
import { h } from "../dom.js";
import { href } from "../route.js";
import { card, count, facts, link, lostOf, mark, meter, toneOf, wordOf } from "../widgets.js";
import { days } from "./days.js";
import { figuresOf } from "./figures.js";
import { isLost, lossOf } from "./loss.js";

const MOST_PICKS = 8;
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
      service.days && days(service.days),
    ),
    service.weak && service.fix && card("Best fix", h("p", {}, service.fix)),
    card("Block diagram", diagram(service.diagram, route)),
    h(
      "div",
      { class: "columns" },
      loss ? selection(loss, route) : picks(service.diagram, route),
      contributors(service, route),
      grounds(service),
    ),
  ];
}

/** The elements that matter most, within reach even where the diagram has folded them away. */
function picks({ not_up: notUp, losses, unprotected, single_points: singlePoints }, route) {
  const partial = losses.filter(([, loss]) => lostOf(loss)).map(([name]) => [name, "partial"]);
  const states = new Map([...notUp, ...partial]);
  const inState = (...wanted) => notUp.filter(([, state]) => wanted.includes(state)).map(([name]) => name);
  const chip = (name) =>
    h(
      "a",
      { class: "chip", href: href({ ...route, select: name }), "data-key": name },
      mark(states.get(name) ?? "up", name),
    );
  const group = (title, names) =>
    names.length > 0 &&
    h(
      "p",
      { class: "picks", "data-key": title },
      h(
        "span",
        { class: "hint" },
        title,
        names.length > MOST_PICKS && ` (${MOST_PICKS} of ${count(names.length, "element")})`,
      ),
      names.slice(0, MOST_PICKS).map(chip),
    );
  return card(
    "What if",
    h("p", {}, "Choose an element to see what its loss would do."),
    group("Down or shut", inState("down", "shut")),
    group("Unknown", inState("unknown")),
    group("No spare left", unprotected),
    group("Single points of failure", singlePoints),
  );
}

function selection(loss, route) {
  return h(
    "section",
    { class: "card selection", "data-key": "selection", "data-selection": "", "aria-live": "polite" },
    h(
      "h2",
      {},
      isLost(loss.state) ? "Element" : "What if",
      h("a", { href: href({ ...route, select: null }) }, "Close"),
    ),
    loss instanceof Error
      ? h("p", { class: "hint" }, loss.message)
      : [
          h(
            "h3",
            {},
            link("element", loss.element),
            isLost(loss.state) ? " is lost already" : " were lost?",
            mark(loss.state, `${wordOf(loss.state)} now`),
          ),
          lossOf(loss),
        ],
  );
}

function contributors({ contributors: found, common_causes: common, predicted, weak, fix }, route) {
  const row = ({ name, is_element, share, text, downtime }) =>
    h(
      "li",
      { "data-key": name },
      h(
        is_element ? "a" : "span",
        { class: "name", href: is_element && href({ ...route, select: name }) },
        name,
      ),
      meter(share, "plain"),
      h("b", {}, text),
      h("span", { class: "small" }, `${downtime}/yr`),
    );
  const note = found.length
    ? "Joint failures count for each element, so shares overlap."
    : predicted
      ? "Nothing in it fails."
      : "Unknown.";
  return card(
    "Where the downtime comes from",
    common && [h("ol", { class: "shares" }, common.causes.map(row)), h("p", { class: "hint" }, common.note)],
    h("ol", { class: "shares" }, found.map(row)),
    h("p", { class: "hint" }, note),
    !weak && fix && h("p", {}, h("span", { class: "label" }, "Best fix "), fix),
  );
}

function grounds(service) {
  return card("Behind the figures", facts(Object.entries(service.facts)));
}
