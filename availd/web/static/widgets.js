// The small parts that several views share.

import { h, svg } from "./dom.js";
import { href } from "./route.js";

const TICK = "M3 8.5l3.3 3.3L13 4.7";
const TRIANGLE = "M8 2l6.6 11.8H1.4zM8 6.6v3M8 11.6v.1";
const RING = "M8 1.8a6.2 6.2 0 1 0 .01 0z";

/** Each state has a word, a shape and a tone, so that colour is never the only sign. */
const STATES = {
  up: ["Up", TICK, "good"],
  down: ["Down", "M3.5 3.5l9 9m0-9l-9 9", "bad"],
  partial: ["Partly down", `${RING}M8 1.8V8l5.7 2.4`, "risk"],
  unknown: ["Unknown", "M5 5.5a3 3 0 1 1 4.6 2.5c-1 .6-1.6 1.2-1.6 2.3M8 13.4v.1", "unsure"],
  shut: ["Shut", "M5.5 3.5v9m5-9v9", "planned"],
  assumed: ["Assumed up", "M2.5 9c3-6 8 4 11-2", "quiet"],
  ok: ["Meets target", TICK, "good"],
  thin_evidence: ["Meets target on thin evidence", "M2.5 8.5l2.8 2.8L11 5M13.5 11.2v.1", "quiet"],
  at_risk: ["At risk", TRIANGLE, "risk"],
  below_target: ["Below target", "M8 2.5v11M3.5 9L8 13.5 12.5 9", "poor"],
  budget_spent: ["Budget spent", `${RING}M3.7 12.3l8.6-8.6`, "poor"],
  degraded: ["Degraded", `${RING}M8 5v3.5M8 11v.1`, "poor"],
};

export const wordOf = (state) => STATES[state][0];
export const toneOf = (state) => STATES[state][2];
export const shapeOf = (state, attributes) =>
  svg("path", { class: "shape", d: STATES[state][1], ...attributes });

export function mark(state, word = wordOf(state)) {
  const icon = svg("svg", { viewBox: "0 0 16 16", "aria-hidden": "true" }, shapeOf(state));
  return h("span", { class: `mark ${toneOf(state)}` }, icon, word);
}

/** A partial outage's loss in words, such as `30% lost`. False for no loss, or a whole one. */
export const lostOf = (loss) => loss > 0 && loss < 1 && `${Number((100 * loss).toPrecision(3))}% lost`;

export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** A length of time to the second, as `1 h 30 min`. */
export function length(seconds) {
  const whole = Math.round(seconds);
  const parts = { d: whole / 86_400, h: (whole / 3600) % 24, min: (whole / 60) % 60, s: whole % 60 };
  const words = Object.entries(parts).map(([unit, number]) => number >= 1 && `${Math.floor(number)} ${unit}`);
  return words.filter(Boolean).join(" ") || "under 1 s";
}

export const justAfter = (iso) => new Date(Date.parse(iso) + 1).toISOString();
export const link = (view, name) => h("a", { class: "name", href: href({ view, name }) }, name);

export function card(title, ...content) {
  return h("section", { class: "card", "data-key": title }, h("h2", {}, title), content);
}

export function facts(rows) {
  return h(
    "dl",
    { class: "facts" },
    rows.filter(Boolean).map(([term, value]) => [h("dt", {}, term), h("dd", {}, value)]),
  );
}

/** A row is a key and then its cells. Headings with a star are left out on a phone. */
export function table(headings, rows) {
  const classOf = (column) => headings[column].endsWith("*") && "wide";
  const heading = (text, column) => h("th", { scope: "col", class: classOf(column) }, text.replace("*", ""));
  const cell = (content, column) => h("td", { class: classOf(column) }, content);
  return h(
    "table",
    {},
    h("thead", {}, h("tr", {}, headings.map(heading))),
    h(
      "tbody",
      {},
      rows.map(([key, ...cells]) => h("tr", { "data-key": key }, cells.map(cell))),
    ),
  );
}

export function meter(share, tone) {
  const width = `${100 * Math.min(Math.max(share, 0), 1)}%`;
  return svg(
    "svg",
    { class: `meter ${tone}`, "aria-hidden": "true" },
    svg("rect", { width, height: "100%" }),
  );
}

/** A search box, and a filter for each state that has a count. */
export function finder(route, key, counts, label, more) {
  const chip = (state, ...text) =>
    h(
      "a",
      {
        class: "chip",
        href: href({ ...route, [key]: state, page: null }),
        "aria-current": (route[key] ?? "") === state && "true",
        "data-key": state,
      },
      text,
    );
  const present = Object.entries(counts).filter(([state, number]) => number || route[key] === state);
  return h(
    "div",
    { class: "finder", "data-key": "finder" },
    chip("", "All"),
    present.map(([state, number]) => chip(state, mark(state), h("b", {}, number.toLocaleString("en")))),
    more,
    searchBox(route, label),
  );
}

export const searchBox = (route, label) =>
  h("input", { type: "search", value: route.search, placeholder: label, "aria-label": label, maxlength: 200 });

export function ranges({ range, ranges: all }, route) {
  const choice = (each) =>
    h(
      "a",
      { class: "chip", href: href({ ...route, range: each, page: null }), "aria-current": each === range && "true" },
      each,
    );
  return h("nav", { class: "ranges", "aria-label": "Range" }, all.map(choice));
}

export function pager({ page, pages }, route, key = "page") {
  const step = (text, to) =>
    h(
      "a",
      {
        class: "chip",
        href: href({ ...route, [key]: Math.min(Math.max(to, 1), pages) }),
        "aria-disabled": (to < 1 || to > pages) && "true",
      },
      text,
    );
  const position = h("span", {}, `Page ${page.toLocaleString("en")} of ${pages.toLocaleString("en")}`);
  return (
    pages > 1 &&
    h(
      "nav",
      { class: "pager", "aria-label": "Pages" },
      step("Previous", page - 1),
      position,
      step("Next", page + 1),
    )
  );
}
