// What the loss of one element would do to the services that use it.

import { h } from "../dom.js";
import { count, link, mark, wordOf } from "../widgets.js";

export const isLost = (state) => ["down", "partial", "shut"].includes(state);

/** How services depend on an element that is not in their diagrams. */
export const rolesOf = (roles) =>
  roles.map(({ name, text }) =>
    h("li", { "data-key": `role ${name}` }, h("p", {}, link("service", name)), h("p", {}, text)),
  );

export function lossOf({ state, services, total, stopped, horizon, roles, more_roles: moreRoles }) {
  if (!total && !roles.length) return h("p", { class: "hint" }, "No service uses this element.");
  const lost = isLost(state);
  // What would be must not read like what is.
  const word = (verdict) => (lost ? wordOf(verdict) : `Would be ${wordOf(verdict).toLowerCase()}`);
  const row = ({ name, verdict, text, before, after }) =>
    h(
      "li",
      { "data-key": name },
      h("p", {}, link("service", name), mark(verdict, word(verdict))),
      h("p", {}, text),
      before &&
        h("p", { class: "small" }, `Forecast for ${horizon}: ${before.percent}`, !lost && after && ` → ${after.percent}`),
    );
  const more = total - services.length + moreRoles;
  return [
    total > 1 &&
      !lost &&
      h("p", { class: "hint" }, `${count(total, "service")} use it, and ${stopped || "none"} would stop.`),
    h("ul", { class: "effects" }, services.map(row), rolesOf(roles)),
    more > 0 && h("p", { class: "hint" }, `And ${more.toLocaleString("en")} more.`),
  ];
}
