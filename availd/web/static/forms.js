// Forms. What is typed lives here, so that it outlasts the redrawing of the page every few seconds.

import { h } from "./dom.js";
import { inZone, zone } from "./zone.js";

const drafts = new Map();
const outcomes = new Map();

/** The values of a form. They begin as `initial`. A new link sets those in `linked`, and leaves the others. */
export function draftOf(name, linked = {}, initial = {}) {
  const [from, draft] = [JSON.stringify(linked), drafts.get(name)];
  if (draft?.from !== from) {
    drafts.set(name, { from, values: { ...initial, ...draft?.values, ...linked } });
    outcomes.delete(name);
  }
  return drafts.get(name).values;
}

export function keep({ form, name, type, checked, value }) {
  drafts.get(form.dataset.key).values[name] = type === "checkbox" ? checked : value;
  // A preview of other values must not be taken for one of these.
  if (name !== "note" || outcomes.get(form.dataset.key)?.stored) outcomes.delete(form.dataset.key);
}

/** Every form's times are then in the viewer's zone. */
export function forgetZones() {
  for (const { values } of drafts.values()) delete values.timezone;
  outcomes.clear();
}

export const valuesOf = (form) => drafts.get(form.dataset.key)?.values ?? {};

/** What came of a form's last submission: `{ error }`, `{ warning }`, `{ done }`, or whatever its view shows. */
export const outcomeOf = (name) => outcomes.get(name);
export const setOutcome = (name, outcome) => outcomes.set(name, outcome);
export const forgetOutcomes = () => outcomes.clear();

export function form(name, ...content) {
  const { error, warning, done } = outcomeOf(name) ?? {};
  const tone = error ? "bad" : warning ? "risk" : "good";
  return h(
    "form",
    { "data-key": name, autocomplete: "off" },
    content,
    h("p", { class: `outcome ${tone}`, role: "status", "data-key": "outcome" }, inZone(error ?? warning ?? done)),
  );
}

export const fields = (...content) => h("div", { class: "fields" }, content);

export function field(draft, name, label, placeholder, attributes = {}) {
  const input = h("input", { name, value: draft[name] ?? "", placeholder, autocapitalize: "none", ...attributes });
  return h("label", { "data-key": name }, h("span", { class: "label" }, label), input);
}

export function tick(draft, name, label) {
  const input = h("input", { name, type: "checkbox", checked: Boolean(draft[name]) });
  return h("label", { class: "tick", "data-key": name }, input, label);
}

/** Pressing it calls the view's action of this name, with the form's values and `value`. */
export function button(action, text, { value, main, label, disabled } = {}) {
  const attributes = { name: action, value, class: main && "main", "aria-label": label, disabled, "data-key": action };
  return h("button", attributes, text);
}

export const choosing = (draft) => [
  field(draft, "element", "Elements", "sbc-1, sbc-2"),
  field(draft, "type", "Or all of a type", "sbc"),
  field(draft, "label", "Or all with a label", "site=north"),
];

export const zoneOf = (values) => values.timezone?.trim() || zone();
export const zoneField = (draft) => field({ timezone: draft.timezone ?? zone() }, "timezone", "Time zone", zone());

/** Commas separate names, so one that is part of a name is written `\,`. */
export const escaped = (name) => name.replaceAll(",", "\\,");
const names = (text = "") =>
  text
    .split(/(?<!\\),/)
    .map((name) => name.replaceAll("\\,", ",").trim())
    .filter(Boolean);

/** A form's values as the API takes them. */
export function parameters(values, ...keys) {
  const given = keys.map((key) => [key, values[key] || null]);
  const chosen = { element: names(values.element), type: names(values.type), label: names(values.label) };
  return { ...chosen, timezone: zoneOf(values), ...Object.fromEntries(given) };
}

export const READ_ONLY = "You may read, but not write. To change that, see --web.writer in availd run --help.";
