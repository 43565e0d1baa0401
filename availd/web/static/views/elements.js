// All elements, those in trouble first.

import { figures } from "../api.js";
import { h } from "../dom.js";
import { count, finder, link, lostOf, mark, pager, table } from "../widgets.js";
import { comparisons } from "./groups.js";

export const load = ({ search, state, page }, status) => figures(status, "elements", { search, state, page });

export const title = () => "Elements";

export const labelsOf = ({ labels }) =>
  Object.entries(labels).map(([key, value]) => h("span", { class: "tag" }, `${key}=${value}`));

export function draw(data, route) {
  // A collector has no history, and so no estimates.
  const estimated = data.elements.some((element) => element.mtbf);
  const headings = ["Element", "State", "Reason*", "Type*", "Probe*", "Labels*"];
  const row = (element) => [
    element.name,
    link("element", element.name),
    [
      mark(element.state, lostOf(element.loss) || undefined),
      element.for && h("span", { class: "small" }, ` for ${element.for}`),
    ],
    element.state === "assumed" ? "" : element.reason,
    element.type,
    element.probe ?? "none",
    labelsOf(element),
    ...(estimated ? [element.mtbf, element.mttr] : []),
  ];
  return [
    h("div", { class: "headline" }, h("h1", {}, count(data.total, "element"))),
    finder(route, "state", data.counts, "Search names, types and labels"),
    comparisons(data.labels, {}),
    data.total
      ? h(
          "div",
          { class: "card" },
          table(estimated ? [...headings, "MTBF*", "MTTR*"] : headings, data.elements.map(row)),
        )
      : h("p", { class: "empty" }, "No element matches."),
    pager(data, route),
  ];
}
