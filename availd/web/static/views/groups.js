// Which equipment is bad: the elements by a label's value, each group beside its datasheet.

import { figures } from "../api.js";
import { h } from "../dom.js";
import { href } from "../route.js";
import { count, mark, pager, ranges, table } from "../widgets.js";
import { minute, zone } from "../zone.js";

const ON_A_PHONE = ["Failures", "Over datasheet"];
const VERDICTS = { worse: ["below_target", "Worse"], better: ["ok", "Better"] };

export const load = ({ by, range, from, to, page }, status) =>
  figures(status, "groups", { by, range, from, to, page, timezone: (from || to) && zone() });

export const title = (_, { by }) => `Elements by ${by}`;

/** A link to the comparison by each label. The period stays as it is. */
export function comparisons(labels = [], { by, range, from, to }) {
  const chip = (label) =>
    h(
      "a",
      { class: "chip", href: href({ view: "groups", by: label, range, from, to }), "aria-current": label === by && "true" },
      label,
    );
  return (
    labels.length > 0 &&
    h(
      "nav",
      { class: "finder", "aria-label": "Compare with datasheets", "data-key": "comparisons" },
      h("span", { class: "small" }, "Compare with datasheets by"),
      labels.map(chip),
    )
  );
}

export function draw(data, route) {
  const labels = route.by.split(",");
  const heading = (text) =>
    (text === "Interval" ? `${data.confidence} interval` : text) + (ON_A_PHONE.includes(text) ? "" : "*");
  const row = ({ value, verdict, texts }) => {
    const values = labels.length > 1 ? value.split(", ") : [value];
    const search = labels.map((label, at) => (label === "type" ? values[at] : `${label}=${values[at]}`)).join(" ");
    const name = h("a", { class: "name", href: href({ view: "elements", search }) }, value);
    return [value, name, verdict && mark(...VERDICTS[verdict]), ...Object.values(texts)];
  };
  const headings = [route.by, "Verdict", ...Object.keys(data.groups[0].texts).map(heading)];
  return [
    h(
      "div",
      { class: "headline" },
      h("h1", {}, `${count(data.total, "group")} by ${route.by}, ${data.worse || "none"} worse than the datasheet`),
      ranges(data, { ...route, from: null, to: null }),
    ),
    comparisons(data.labels, route),
    h("div", { class: "card" }, table(headings, data.groups.map(row))),
    h(
      "p",
      { class: "hint" },
      `From ${minute(data.from)} to ${minute(data.to)}. `,
      "Over datasheet is the failures over those that the configured MTBFs lead one to expect. ",
      "A verdict needs the whole interval to lie on one side of 1. ",
      data.notes.join(" "),
    ),
    pager(data, route),
  ];
}
