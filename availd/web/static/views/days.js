// A service's last 90 days, as a strip with a bar for each.

import { h, svg } from "../dom.js";
import { count } from "../widgets.js";

const TONES = { up: "good", down: "bad", partial: "risk", planned: "planned", unknown: "unsure", outside: "quiet" };
/** As in an element's timeline, height tells the states apart as well as colour. */
const HEIGHTS = { up: 45, down: 100, partial: 85, planned: 70, unknown: 15, outside: 15 };

export function days({ first, delivered, steps }) {
  const day = ([state, text], place) => {
    const date = new Date(Date.parse(first) + place * 86_400_000).toISOString().slice(0, 10);
    return svg(
      "rect",
      { class: TONES[state], x: place, width: 0.75, y: 100 - HEIGHTS[state], height: HEIGHTS[state] },
      svg("title", {}, `${date} (UTC): ${text}`),
    );
  };
  const tally = (wanted, words) => {
    const found = steps.filter(([state]) => state === wanted).length;
    return found ? `, ${words} on ${count(found, "day")}` : "";
  };
  const label = `${steps.length} days: ${delivered}${tally("down", "down")}${tally("partial", "partly down")}`;
  const box = { viewBox: `0 0 ${steps.length} 100`, preserveAspectRatio: "none" };
  return h(
    "div",
    { class: "days" },
    svg("svg", { ...box, role: "img", "aria-label": label }, steps.map(day)),
    h("span", { class: "small" }, label),
  );
}
