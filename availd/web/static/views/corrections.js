// Corrections: marking outages, entering missed ones, and the list of all, with who made each.

import { figures, post } from "../api.js";
import { h } from "../dom.js";
import { READ_ONLY, button, choosing, draftOf, field, fields, form, outcomeOf, parameters, tick } from "../forms.js";
import { card, count, justAfter, minute, pager, table, time } from "../widgets.js";

const MOST_PREVIEWED = 200;
const KINDS = { maintenance: "Window", false: "False", note: "Note", outage: "Missed outage" };

export const load = async ({ page }, status) => ({
  ...(await figures(status, "corrections", { page })),
  writer: status.writer,
});

export const title = () => "Corrections";

/** With the value `preview`, nothing is stored. */
const correcting = (route, flag) => async (values, step) => {
  const given = parameters(values, "from", "to", "timezone", "note", flag);
  if (route === "annotate" && step === "store") {
    // An outage that has begun since the preview must not be marked unseen.
    const seen = outcomeOf(route).outages;
    Object.assign(given, { from: seen[0].from, to: justAfter(seen.at(-1).from) });
  }
  const { number, outages } = await post(route, { ...given, dry_run: step === "preview" });
  return number ? { done: `Correction ${number} covers ${count(outages.length, "outage")}.` } : { outages };
};

export async function withdraw(_, number) {
  await post("withdraw", { number: Number(number) });
  return { done: `Correction ${number} is withdrawn.` };
}

export const withdrawButton = (number) =>
  button("withdraw", "Withdraw", { value: number, label: `Withdraw correction ${number}` });

export const actions = {
  annotate: correcting("annotate", "false"),
  outage: correcting("outage", "only_unknown"),
  withdraw,
};

export function draw(data, route) {
  const row = ({ number, kind, elements, from, to, note, entered, author, withdrawn, withdrawn_by: by }) => [
    number,
    [`${number} `, h(withdrawn ? "s" : "span", {}, KINDS[kind] ?? `Backdated ${kind}`)],
    [elements, " ", note && h("span", { class: "tag" }, note)],
    `${minute(from)} to ${minute(to)}`,
    `${minute(entered)}${author ? ` by ${author}` : ""}`,
    withdrawn ? `Withdrawn${by ? ` by ${by}` : ""}` : data.writer && withdrawButton(number),
  ];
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
      ),
      pager(data, route),
    ),
  ];
}

/** Nothing can be stored until its preview has been seen. */
function correction(action, heading, about, flag, initial) {
  const draft = draftOf(action, initial);
  const { outages } = outcomeOf(action) ?? {};
  const row = ({ element, from, to }) => [`${element} ${from}`, element, time(from), time(to)];
  return card(
    heading,
    form(
      action,
      h("p", { class: "hint" }, about),
      fields(
        choosing(draft),
        field(draft, "from", "From", "2026-01-05 10:00, or 2h", { required: true }),
        field(draft, "to", "To", "2026-01-05 10:30, or now", { required: action === "outage" }),
        field(draft, "timezone", "Time zone", "UTC"),
        field(draft, "note", "Note", "What happened"),
      ),
      h("p", { class: "buttons" }, button(action, "Preview", { value: "preview" }), tick(draft, ...flag)),
      outages && [
        table(["Element", "From", "To"], outages.slice(0, MOST_PREVIEWED).map(row)),
        h(
          "p",
          { class: "buttons", "data-key": "store" },
          button(action, `Store for ${count(outages.length, "outage")}`, { value: "store", main: true }),
        ),
      ],
    ),
  );
}
