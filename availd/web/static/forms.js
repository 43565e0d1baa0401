// Forms. What is typed lives here, so that it outlasts the redrawing of the page every few seconds.

import { h } from "./dom.js";

const drafts = new Map();
const outcomes = new Map();

/** The values of a form. They begin as `initial`, and begin again when that changes, as with a new link. */
export function draftOf(name, initial = {}) {
  const from = JSON.stringify(initial);
  if (drafts.get(name)?.from !== from) drafts.set(name, { from, values: { ...initial } });
  return drafts.get(name).values;
}

export function keep({ form, name, type, checked, value }) {
  drafts.get(form.dataset.key).values[name] = type === "checkbox" ? checked : value;
  // A preview of other values must not be taken for one of these.
  if (name !== "note") outcomes.delete(form.dataset.key);
}

export const valuesOf = (form) => drafts.get(form.dataset.key)?.values ?? {};

/** What came of a form's last submission: `{ error }`, `{ done }`, or whatever its view shows. */
export const outcomeOf = (name) => outcomes.get(name);
export const setOutcome = (name, outcome) => outcomes.set(name, outcome);
export const forgetOutcomes = () => outcomes.clear();

export function form(name, ...content) {
  const { error, done } = outcomeOf(name) ?? {};
  return h(
    "form",
    { "data-key": name, autocomplete: "off" },
    content,
    h("p", { class: `outcome ${error ? "bad" : "good"}`, role: "status", "data-key": "outcome" }, error ?? done),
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
export function button(action, text, { value, main, label } = {}) {
  return h("button", { name: action, value, class: main && "main", "aria-label": label, "data-key": action }, text);
}

export const choosing = (draft) => [
  field(draft, "element", "Elements", "sbc-1, sbc-2"),
  field(draft, "type", "Or all of a type", "sbc"),
  field(draft, "label", "Or all with a label", "site=north"),
];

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
  const { element, type, label } = values;
  return { element: names(element), type: names(type), label: names(label), ...Object.fromEntries(given) };
}

export const READ_ONLY = "You may read, but not write. To change that, see --web.writer in availd run --help.";
