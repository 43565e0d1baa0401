// One element: its state and last probe, its timeline and outages, its estimates, and what depends on it.

import { figures, get } from "../api.js";
import { h } from "../dom.js";
import { escaped } from "../forms.js";
import { href } from "../route.js";
import { card, facts, justAfter, lostOf, mark, pager, ranges, table, toneOf, wordOf } from "../widgets.js";
import { time } from "../zone.js";
import { labelsOf } from "./elements.js";
import { isLost, lossOf } from "./loss.js";

export async function load({ name, range, page }, status) {
  const estimates = status.role !== "collector";
  const [live, history, loss] = await Promise.all([
    get("element", { name }),
    estimates && figures(status, "element", { name, range, page }),
    estimates && figures(status, "loss", { element: name }).catch((error) => error),
  ]);
  return { live, history, loss, writer: status.writer };
}

const stateOf = ({ state, loss }) => (lostOf(loss) ? "partial" : state);

export const title = ({ live }) => `${live.name}: ${wordOf(stateOf(live))}`;

export function draw({ live, history, loss, writer }, route) {
  const since = history?.state === live.state && history.since && `Since ${time(history.since)}`;
  const why = live.state === "assumed" ? ["It has no probe, and is taken as up"] : [lostOf(live.loss), since, live.reason];
  return [
    h(
      "div",
      { class: `service alone element ${toneOf(stateOf(live))}` },
      h(
        "div",
        { class: "verdict" },
        h("h1", {}, h("span", { class: "name" }, live.name), mark(stateOf(live))),
        h("p", { class: "why" }, [...why, live.flapping && "flapping"].filter(Boolean).join(" · ")),
      ),
      h("p", {}, live.type && h("span", { class: "tag" }, live.type), labelsOf(live)),
    ),
    history && timeline(history, route),
    h(
      "div",
      { class: "columns" },
      lastProbe(live),
      history && estimates(history),
      loss &&
        card(
          isLost(live.state) || loss.total === 0 ? "Services that use it" : "If it were lost",
          loss instanceof Error ? h("p", { class: "hint" }, loss.message) : lossOf(loss),
          h("a", { href: href({ view: "work", element: escaped(live.name) }) }, "Is it safe to take it out?"),
        ),
    ),
    history && outages(history.outages, route, writer),
  ];
}

function timeline(history, route) {
  const steps = history.timeline;
  const step = ({ from, state, text }) => {
    const label = `${time(from)}: ${text}`;
    return h("span", {
      class: `step ${state} ${toneOf(state)}`,
      role: "img",
      title: label,
      "aria-label": label,
    });
  };
  const key = (state) => h("span", {}, h("span", { class: `step ${state} ${toneOf(state)}` }), wordOf(state));
  return card(
    "Timeline",
    ranges(history, route),
    h("div", { class: "timeline" }, steps.map(step)),
    h("p", { class: "axis small" }, h("span", {}, time(steps[0].from)), h("span", {}, "now")),
    h("p", { class: "legend" }, ["up", "partial", "down", "shut", "unknown"].map(key)),
  );
}

function lastProbe({ probe, polled_here: polledHere, last_probe: last, blips }) {
  if (!last) {
    const elsewhere = "This process does not poll it. Its last probe is on its collector's page.";
    const why = !probe ? "It has no probe." : polledHere ? "It has not been probed yet." : elsewhere;
    return card("Last probe", h("p", { class: "hint" }, why));
  }
  const seconds = last.round_trip_seconds;
  return card(
    "Last probe",
    facts([
      ["Result", mark(last.state)],
      last.reason && ["Reason", last.reason],
      last.time && ["Time", time(last.time)],
      ["Kind", probe],
      seconds !== null && ["Round trip", `${(1000 * seconds).toFixed(1)} ms`],
      ["Failures never confirmed", blips],
    ]),
    h("p", { class: "detail" }, last.detail),
    last.warning && h("p", { class: "banner warning" }, last.warning),
  );
}

/** Keeps each number on a line with its unit. */
const unbroken = (text) => text.replace(/(\d) /g, "$1\u00a0");

function estimates(history) {
  const row = (text, key) => [key, text, unbroken(history.mtbf[key]), unbroken(history.mttr[key])];
  return card(
    "Estimates",
    table(
      ["Figure", "MTBF", "MTTR"],
      [
        row("Used", "used"),
        row("Measured", "measured"),
        row(`${history.confidence} interval`, "interval"),
        row(history.assumed ? "Default" : "Configured", "configured"),
      ],
    ),
    facts(Object.entries(history.facts)),
  );
}

function outages(found, route, writer) {
  const row = ({ from, duration, ongoing, loss, reason, remarks }) => [
    from,
    time(from),
    ongoing ? mark(stateOf({ state: "down", loss }), `${duration} so far`) : duration,
    [reason, " ", [lostOf(loss), ...remarks].filter(Boolean).map((text) => h("span", { class: "tag" }, text))],
    writer && h("a", { href: correcting(from) }, "Correct"),
  ];
  const correcting = (from) =>
    href({ view: "corrections", element: escaped(route.name), from, to: justAfter(from) });
  return card(
    "Outages",
    found.total
      ? table(["Began", "Lasted", "Reason", ""], found.rows.map(row))
      : h("p", { class: "hint" }, "None on record."),
    pager(found, route),
  );
}
