// Planned work: whether it is safe, booking it, and the windows to come.

import { figures, post } from "../api.js";
import { h } from "../dom.js";
import { READ_ONLY, button, choosing, draftOf, field, fields, form, parameters, tick } from "../forms.js";
import { href } from "../route.js";
import { card, link, mark, minute, pager, ranges, table } from "../widgets.js";
import { withdraw, withdrawButton } from "./corrections.js";

const QUESTION = ["element", "type", "label", "from", "duration", "timezone"];
const MARKS = { last_spare: "at_risk", goes_on: "ok" };

const questionOf = (values) => Object.fromEntries(QUESTION.map((key) => [key, values[key] || undefined]));

export async function load(route, status) {
  const asked = parameters(route, "from", "duration", "timezone");
  const [windows, impact] = await Promise.all([
    figures(status, "windows", { range: route.range, page: route.page }),
    (route.element || route.type || route.label) && figures(status, "impact", asked).catch((error) => error),
  ]);
  return { windows, impact, writer: status.writer };
}

export const title = () => "Planned work";

export const actions = {
  check(values) {
    if (!(values.element || values.type || values.label)) throw new Error("Name an element, a type or a label.");
    location.assign(href({ view: "work", ...questionOf(values) }));
  },
  async book(values) {
    const given = parameters(values, "timezone", "outage", "note");
    const times = { from: values.from || "now", duration: values.duration || "1h" };
    const { correction, stops } = await post("maintenance", { ...given, ...times });
    const [[from, to]] = correction.occurrences;
    const booked = `Booked as correction ${correction.number}, from ${minute(from)} to ${minute(to)}.`;
    return stops.length ? { error: `${booked} It would stop a service: see the warnings below.` } : { done: booked };
  },
  withdraw,
};

export function draw({ windows, impact, writer }, route) {
  const draft = draftOf("work", { ...questionOf(route), outage: true });
  const warning = (kind) => (text) => h("p", { class: `banner ${kind}`, "data-key": text }, text);
  return [
    h("div", { class: "headline" }, h("h1", {}, "Planned work")),
    card(
      "Is it safe?",
      form(
        "work",
        fields(
          choosing(draft),
          field(draft, "from", "From", "now, 22:00 or 2026-01-20 02:00"),
          field(draft, "duration", "For", "1h"),
          field(draft, "timezone", "Time zone", "UTC"),
          writer && field(draft, "note", "Note", "What is done"),
        ),
        h(
          "p",
          { class: "buttons" },
          button("check", "Check", { main: true }),
          writer
            ? [button("book", "Book"), tick(draft, "outage", "They are really taken out")]
            : h("span", { class: "hint" }, READ_ONLY),
        ),
      ),
      impact && (impact instanceof Error ? h("p", { class: "outcome bad" }, impact.message) : answer(impact)),
    ),
    card(
      "Windows",
      ranges(windows, route),
      windows.clashes.map(warning("warning clash")),
      windows.stops.map(warning("notice")),
      windows.more_warnings > 0 && h("p", { class: "hint" }, `And ${windows.more_warnings} more warnings.`),
      form("windows", windows.total ? listOf(windows.rows, writer) : h("p", { class: "hint" }, "None to come.")),
      pager(windows, route),
    ),
  ];
}

function answer({ from, to, elements, safe, sure, summary, services, more, windows }) {
  const row = ({ name, effect, text, users, risk, added }) => [
    name,
    link("service", name),
    mark(MARKS[effect] ?? "down", text),
    users,
    risk,
    added,
  ];
  return h(
    "div",
    { class: "impact" },
    h("h3", {}, mark(!safe ? "down" : sure ? "ok" : "unknown", summary)),
    h("p", { class: "hint" }, `Taking out ${elements} from ${minute(from)} to ${minute(to)}.`),
    windows.length > 0 && [h("h4", {}, "Other windows at that time"), listOf(windows)],
    services.length > 0 &&
      table(["Service", "Effect", "Users*", "Risk of an outage*", "Added by the work"], services.map(row)),
    more > 0 && h("p", { class: "hint" }, `And ${more.toLocaleString("en")} more.`),
  );
}

function listOf(windows, writer) {
  const row = ({ from, to, length, in_force: inForce, elements, number, origin, note }) => [
    `${number} ${from} ${elements}`,
    inForce ? mark("shut", `Now, until ${minute(to)}`) : minute(from),
    length,
    [elements, " ", note && h("span", { class: "tag" }, note)],
    origin,
    ...(writer ? [number && withdrawButton(number)] : []),
  ];
  return table(["From", "For", "Elements", "Booked by*", ...(writer ? [""] : [])], windows.map(row));
}
