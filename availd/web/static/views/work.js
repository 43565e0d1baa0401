// Planned work: whether it is safe, booking it, and the windows to come.

import { figures, get, post } from "../api.js";
import { h } from "../dom.js";
import * as forms from "../forms.js";
import { href } from "../route.js";
import { card, link, mark, pager, ranges, table } from "../widgets.js";
import { inZone, minute } from "../zone.js";
import { rolesOf } from "./loss.js";
import * as withdrawal from "./withdrawal.js";

const { button, field, form, outcomeOf, parameters } = forms;
const QUESTION = ["element", "type", "label", "from", "duration"];
const MARKS = { last_spare: "at_risk", goes_on: "ok" };

const questionOf = (values) => ({
  ...Object.fromEntries(QUESTION.map((key) => [key, values[key] || undefined])),
  timezone: forms.zoneOf(values),
});
const linkTo = (values) => href({ view: "work", ...questionOf(values) });
const namesElements = ({ element, type, label }) => Boolean(element || type || label);
const asked = (values) => parameters(values, "from", "duration");
/** Whether an answer must be read before the work is booked. */
const warns = ({ past, ahead }) => Boolean(past) || !ahead.safe || !ahead.sure;

export async function load(route, status) {
  const [windows, impact] = await Promise.all([
    figures(status, "windows", { range: route.range, page: route.page }),
    namesElements(route) && figures(status, "impact", asked(route)).catch((error) => error),
  ]);
  return { windows, impact, writer: status.writer };
}

export const title = () => "Planned work";

function check(values) {
  if (!namesElements(values)) throw new Error("Name an element, a type or a label.");
  location.assign(linkTo(values));
}

/** It checks the work first, and stops at a warning unless `step` is `anyway`. */
async function book(values, step) {
  if (!namesElements(values)) check(values);
  // After a lost answer the same times are sent again, by which the daemon knows the window.
  let times = outcomeOf("work")?.times;
  if (!times) {
    const found = await get("page/impact", { ...asked(values), attempt: Date.now() });
    if (warns(found) && step !== "anyway") {
      check(values);
      return { warning: "Read the warning first." };
    }
    times = { from: found.from, to: found.to };
    forms.setOutcome("work", { times });
  }
  const given = { ...parameters(values, "outage", "note"), ...times };
  const { correction, stops, warnings } = await post("page/maintenance", given);
  const booked = `Booked as correction ${correction.number}, from ${times.from} to ${times.to}.`;
  const cautions = [...warnings, ...(stops.length ? ["It would stop a service: see the warnings below."] : [])];
  return { stored: true, [cautions.length ? "warning" : "done"]: [booked, ...cautions].join(" ") };
}

export const actions = { check, book, ...withdrawal.actions };

export function draw({ windows, impact, writer }, route) {
  const linked = Object.fromEntries([...QUESTION, "timezone"].map((key) => [key, route[key]]));
  const draft = forms.draftOf("work", linked, { outage: true });
  const { stored } = outcomeOf("work") ?? {};
  // An answer is shown only while the form still asks its question.
  const found = !stored && linkTo(draft) === linkTo(route) && impact;
  const warning = (kind) => (text) => h("p", { class: `banner ${kind}`, "data-key": text }, inZone(text));
  return [
    h("div", { class: "headline" }, h("h1", {}, "Planned work")),
    card(
      "Is it safe?",
      form(
        "work",
        forms.fields(
          forms.choosing(draft),
          field(draft, "from", "From", "now, 22:00 or 2026-01-20 02:00"),
          field(draft, "duration", "For", "1h"),
          forms.zoneField(draft),
          writer && field(draft, "note", "Note", "What is done"),
        ),
        h(
          "p",
          { class: "buttons" },
          button("check", "Check", { main: true }),
          writer
            ? [button("book", "Book", { disabled: stored }), forms.tick(draft, "outage", "They are really taken out")]
            : h("span", { class: "hint" }, forms.READ_ONLY),
        ),
        found && (found instanceof Error ? h("p", { class: "outcome bad" }, inZone(found.message)) : answer(found, writer)),
      ),
    ),
    card(
      "Windows",
      ranges(windows, route),
      windows.clashes.map(warning("warning clash")),
      windows.stops.map(warning("notice")),
      windows.more_warnings > 0 && h("p", { class: "hint" }, `And ${windows.more_warnings} more warnings.`),
      form(
        "windows",
        windows.total ? listOf(windows.rows, writer) : h("p", { class: "hint" }, "None to come."),
        withdrawal.confirmation("windows"),
      ),
      pager(windows, route),
    ),
  ];
}

function answer(found, writer) {
  const { from, to, elements, past, ahead } = found;
  const changes = past?.length ? "it would change the record" : "it would change no incident";
  return h(
    "div",
    { class: "impact", "data-key": "impact" },
    ahead && h("h3", {}, mark(!ahead.safe ? "down" : ahead.sure ? "ok" : "unknown", ahead.summary)),
    past && h("h3", {}, mark("at_risk", `This ${ahead ? "begins" : "lies"} in the past, and ${changes}.`)),
    h("p", { class: "hint" }, `Taking out ${elements} from ${minute(from)} to ${minute(to)}.`),
    past?.map((text) => h("p", { class: "banner warning" }, inZone(text))),
    writer &&
      warns(found) &&
      h("p", { class: "buttons" }, button("book", "Book anyway", { value: "anyway" }), "It is not booked yet."),
    ahead && effects(ahead),
  );
}

function effects({ services, more, windows, roles }) {
  const row = ({ name, effect, text, users, risk, added }) => [
    name,
    link("service", name),
    mark(MARKS[effect] ?? "down", text),
    users,
    risk,
    added,
  ];
  return [
    roles.length > 0 && h("ul", { class: "effects" }, rolesOf(roles)),
    windows.length > 0 && [h("h4", {}, "Other windows at that time"), listOf(windows)],
    services.length > 0 &&
      table(["Service", "Effect", "Users*", "Risk of an outage*", "Added by the work"], services.map(row)),
    more > 0 && h("p", { class: "hint" }, `And ${more.toLocaleString("en")} more.`),
  ];
}

function listOf(windows, writer) {
  const row = ({ from, to, length, in_force: inForce, elements, number, origin, note }) => [
    `${number} ${from} ${elements}`,
    inForce ? mark("shut", `Now, until ${minute(to)}`) : minute(from),
    length,
    [elements, " ", note && h("span", { class: "tag" }, note)],
    origin,
    ...(writer ? [number && [inForce && withdrawal.endButton(number), " ", withdrawal.withdrawButton(number)]] : []),
  ];
  return table(["From", "For", "Elements", "Booked by*", ...(writer ? [""] : [])], windows.map(row));
}
