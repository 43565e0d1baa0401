// A service's prediction, forecast and error budget. The daemon has rounded every figure already.

import { h, svg } from "../dom.js";
import { meter } from "../widgets.js";

const NINES_EITHER_SIDE = 2;

const nines = (level) => `${level.nines.toFixed(2)} nines`;
const minutes = (level) => `${level.minutes_a_year} min/yr`;
const small = (...text) => h("span", { class: "small" }, text);

function figure(label, value, misses, ...notes) {
  return h(
    "div",
    { class: label === "Error budget" ? "figure budget" : "figure" },
    h("span", { class: "label" }, label),
    h(
      "span",
      { class: `value ${misses ? "poor" : ""}` },
      misses && h("span", { role: "img", "aria-label": "below target" }, "▼ "),
      value ?? "unknown",
    ),
    notes,
  );
}

/** Every row has its target in the middle, so whatever lies left of that line falls short. */
function scale({ predicted, interval, target }) {
  const place = (level) => {
    const share = 0.5 + (level.nines - target.nines) / (2 * NINES_EITHER_SIDE);
    return 2 + 96 * Math.min(Math.max(share, 0), 1);
  };
  const line = (name, from, to, y1, y2) => svg("line", { class: name, x1: `${from}%`, x2: `${to}%`, y1, y2 });
  return svg(
    "svg",
    { class: `scale ${predicted.meets_target ? "good" : "poor"}`, "aria-hidden": "true" },
    line("track", 2, 98, "50%", "50%"),
    interval && line("interval", ...interval.map(place), "50%", "50%"),
    line("target", 50, 50, "0%", "100%"),
    svg("circle", { cx: `${place(predicted)}%`, cy: "50%" }),
  );
}

export function figuresOf(service, { horizon, confidence }) {
  const { predicted, interval, target, forecast, budget } = service;
  const misses = (level) => level && !level.meets_target;
  return [
    figure(
      "Predicted",
      predicted?.percent,
      misses(predicted),
      predicted && small(`${nines(predicted)} · ${minutes(predicted)}`),
    ),
    h(
      "div",
      { class: "figure against" },
      h(
        "span",
        { class: "label" },
        "Target ",
        h("b", {}, target.percent),
        ` · ${target.nines} nines · ${minutes(target)}`,
      ),
      predicted && scale(service),
      small(
        `${confidence} interval `,
        interval ? `${interval[0].percent} to ${interval[1].percent}` : "unknown",
      ),
    ),
    figure(`Forecast, ${horizon}`, forecast?.percent, misses(forecast), forecast && small(nines(forecast))),
    figure(
      "Error budget",
      budget?.text,
      budget?.remaining < 0,
      budget && [
        meter(budget.remaining, budget.remaining < 0.25 ? "poor" : "good"),
        small(budget.detail, budget.coverage && `, ${budget.coverage} of it known`),
      ],
    ),
  ];
}
