// A service's prediction, forecast and error budget. The daemon has rounded every figure already.

import { h, svg } from "../dom.js";
import { href } from "../route.js";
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
function scale({ predicted, bounds, interval, target }) {
  const [span, meets] = [bounds?.ends ?? interval, (bounds ?? predicted).meets_target];
  const place = (level) => {
    const share = 0.5 + (level.nines - target.nines) / (2 * NINES_EITHER_SIDE);
    return 2 + 96 * Math.min(Math.max(share, 0), 1);
  };
  const line = (name, from, to, y1, y2) => svg("line", { class: name, x1: `${from}%`, x2: `${to}%`, y1, y2 });
  return svg(
    "svg",
    { class: `scale ${meets === null ? "unsure" : meets ? "good" : "poor"}`, "aria-hidden": "true" },
    line("track", 2, 98, "50%", "50%"),
    span && line("interval", ...span.map(place), "50%", "50%"),
    line("target", 50, 50, "0%", "100%"),
    (bounds?.ends ?? [predicted]).map((level) => svg("circle", { cx: `${place(level)}%`, cy: "50%" })),
  );
}

const minutesBetween = (worst, best) =>
  best.minutes_a_year === worst.minutes_a_year ? minutes(worst) : `${best.minutes_a_year} to ${minutes(worst)}`;

export function figuresOf(service, { horizon, confidence }) {
  const { predicted, bounds, interval, target, forecast, budget } = service;
  const misses = (level) => level && !level.meets_target;
  return [
    bounds
      ? figure(
          "Proven bounds",
          bounds.text,
          bounds.meets_target === false,
          small(minutesBetween(...bounds.ends)),
        )
      : figure(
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
      (predicted || bounds) && scale(service),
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
        h("a", { class: "small link", href: href({ view: "months", search: service.name }) }, "Each month's result"),
      ],
    ),
  ];
}
