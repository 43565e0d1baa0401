// Corrections: marking outages, entering missed ones, and the list of all, with who made each.

import { figures, post } from "../api.js";
import { h } from "../dom.js";
import { READ_ONLY, button, choosing, draftOf, field, fields, form, outcomeOf, parameters, tick, zoneField } from "../forms.js";
import { card, count, justAfter, length, lostOf, pager, table } from "../widgets.js";
import { minute, time } from "../zone.js";
import * as withdrawal from "./withdrawal.js";

const MOST_PREVIEWED = 200;
const KINDS = { maintenance: "Window", false: "False", note: "Note", outage: "Missed outage" };

export const load = async ({ page }, status) => ({
  ...(await figures(status, "corrections", { page })),
  writer: status.writer,
});

export const title = () => "Corrections";

/** With the value `preview`, nothing is stored. */
const correcting = (route, flag) => async (values, step) => {
  const given = parameters(values, "from", "to", "loss", "note", "for_customers", "ticket", "category", flag);
  if (step === "store") {
    // What is stored is what was previewed, though `now` has moved on and other outages may have begun.
    const seen = outcomeOf(route).outages;
    const last = seen.map((each) => each.to).reduce((a, b) => (Date.parse(a) > Date.parse(b) ? a : b));
    Object.assign(given, { from: seen[0].from, to: route === "annotate" ? justAfter(seen.at(-1).from) : last });
  }
  const { number, outages } = await post(`page/${route}`, { ...given, dry_run: step === "preview" });
  return number ? { done: `Correction ${number} covers ${count(outages.length, "outage")}.` } : { outages };
};

export const actions = {
  annotate: correcting("annotate", "false"),
  outage: correcting("outage", "only_unknown"),
  ...withdrawal.actions,
};

const kindOf = (kind) => KINDS[kind] ?? `Backdated ${kind}`;

export function draw(data, route) {
  const row = ({ number, kind, loss, elements, from, to, note, entered, author, withdrawn, withdrawn_by: by }) => [
    number,
    [`${number} `, h(withdrawn ? "s" : "span", {}, kindOf(kind)), lostOf(loss) && `, ${lostOf(loss)}`],
    [elements, " ", note && h("span", { class: "tag" }, note)],
    `${minute(from)} to ${minute(to)}`,
    `${minute(entered)}${author ? ` by ${author}` : ""}`,
    withdrawn ? `Withdrawn${by ? ` by ${by}` : ""}` : data.writer && withdrawal.withdrawButton(number),
  ];
  const about = (number) => {
    const found = data.rows.find((each) => each.number === number);
    return found && `${kindOf(found.kind)}: ${found.elements}, from ${minute(found.from)} to ${minute(found.to)}.`;
  };
  const { element, from, to } = route;
  return [
    h("div", { class: "headline" }, h("h1", {}, "Corrections")),
    data.writer
      ? h(
          "div",
          { class: "columns" },
          correction(
            "annotate",
            "Mark outages",
            "All that began in this time. With no element, type or label: of every element.",
            ["false", "They were false: count the time as up"],
            { element, from, to },
          ),
          correction("outage", "Enter a missed outage", "The elements were down in this time.", [
            "only_unknown",
            "Only the time that is unknown",
          ]),
        )
      : h("p", { class: "hint" }, READ_ONLY),
    card(
      "On record",
      form(
        "corrections",
        data.total
          ? table(["Correction", "Of", "Time", "Entered*", ""], data.rows.map(row))
          : h("p", { class: "hint" }, "None."),
        withdrawal.confirmation("corrections", about),
      ),
      pager(data, route),
    ),
  ];
}

/** Nothing can be stored until its preview has been seen. */
function correction(action, heading, about, flag, linked) {
  const draft = draftOf(action, linked);
  const { outages } = outcomeOf(action) ?? {};
  const row = ({ element, from, to }) => {
    const seconds = (Date.parse(to) - Date.parse(from)) / 1000;
    return [`${element} ${from}`, element, time(from), time(to), length(seconds)];
  };
  return card(
    heading,
    form(
      action,
      h("p", { class: "hint" }, about),
      fields(
        choosing(draft),
        field(draft, "from", "From", "2026-01-05 10:00, or 2h ago", { required: true }),
        field(draft, "to", "To", "A time, now, or a length: 9m", { required: action === "outage" }),
        zoneField(draft),
        action === "outage" && field(draft, "loss", "Loss", "30%, if not all calls failed"),
        field(draft, "note", "Note", "What happened"),
        field(draft, "ticket", "Ticket", "INC7001"),
        field(draft, "category", "Cause category", "Power"),
      ),
      tick(draft, "for_customers", "Show it to customers"),
      h("p", { class: "buttons" }, button(action, "Preview", { value: "preview" }), tick(draft, ...flag)),
      outages && [
        table(["Element", "From", "To", "Length"], outages.slice(0, MOST_PREVIEWED).map(row)),
        h(
          "p",
          { class: "buttons", "data-key": "store" },
          button(action, `Store for ${count(outages.length, "outage")}`, { value: "store", main: true }),
        ),
      ],
    ),
  );
}
