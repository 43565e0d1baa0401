// What is wrong now, by cause. It heads the first screen, whatever is searched for below, and needs no figures.

import { h } from "../dom.js";
import { href } from "../route.js";
import { count, length, link, mark } from "../widgets.js";
import { minute } from "../zone.js";

const KINDS = {
  incident: ["down", "Incident", "bad"],
  partial: ["partial", "Incident", "risk"],
  lost_spare: ["at_risk", "No spare", "risk"],
  recovering: ["up", "Recovering", "quiet"],
};

export function wrongNow({ state, headline, faults, more_faults: more, unlisted, planned, unknown, spared }, now) {
  return [
    h("h1", {}, mark(state, headline)),
    faults.length > 0 && h("ul", { class: "faults" }, faults.map((each) => fault(each, now))),
    more > 0 && h("p", { class: "hint" }, `And ${count(more, "smaller fault")}.`),
    names(faults.length ? "Also down" : "Down", unlisted, "service", { view: "services", verdict: "down" }),
    names("Unknown", unknown, "service", { view: "services", verdict: "unknown" }),
    names("Down for planned work", planned, "service", { view: "services", verdict: "down" }),
    names("Out, and no service lacks a spare for it", spared, "element", { view: "elements" }),
  ];
}

function fault({ id, kind, summary, since, labels, elements, down, partial, no_spare: noSpare, customers }, now) {
  const [state, word, tone] = KINDS[kind];
  const age = Math.max(Date.parse(now) - Date.parse(since), 0) / 1000;
  return h(
    "li",
    { class: `fault ${tone}`, "data-key": id },
    h(
      "div",
      { class: "verdict" },
      h("h2", {}, mark(state, word), h("span", { class: "name" }, summary)),
      h(
        "p",
        { class: "small" },
        `Since ${minute(since)}, for ${age < 60 ? "under a minute" : length(age - (age % 60))} `,
        Object.entries(labels).map(([key, value]) => h("span", { class: "tag" }, `${key}=${value}`)),
        word === "Incident" && h("a", { href: href({ view: "incidents" }) }, "Record and notes"),
      ),
    ),
    names("Down", down, "service", { view: "services", verdict: "down" }),
    names("Partly down", partial, "service", { view: "services", verdict: "partial" }),
    customers && h("p", { class: "names" }, h("span", { class: "label" }, "Customers"), h("span", {}, customers)),
    names("No spare", noSpare, "service", { view: "services", verdict: "at_risk" }),
    names("Elements", elements, "element", { view: "elements" }),
  );
}

/** Links to some names, and to the list that has them all. */
function names(label, { names: shown, total }, view, all) {
  const more = total - shown.length;
  return (
    total > 0 &&
    h(
      "p",
      { class: "names", "data-key": label },
      h("span", { class: "label" }, label),
      h(
        "span",
        {},
        shown.map((name, place) => [place > 0 && ", ", link(view, name)]),
        more > 0 && [" and ", h("a", { href: href(all) }, `${more.toLocaleString("en")} more`)],
      ),
    )
  );
}
