// Incidents: the open ones, and then the newest.

import { figures, post } from "../api.js";
import { h } from "../dom.js";
import { button, draftOf, form } from "../forms.js";
import { count, link, mark, pager, ranges } from "../widgets.js";
import { minute } from "../zone.js";

export const load = async ({ range, page }, status) => ({
  ...(await figures(status, "incidents", { range, page })),
  writer: status.writer,
});

export const actions = {
  async note(values, outage) {
    if (!values.note?.trim()) throw new Error("Write the note first.");
    await post("page/annotate", { ...JSON.parse(outage), note: values.note.trim() });
    values.note = "";
  },
};

export const title = ({ total, open, reportable }) =>
  [count(total, "incident"), open && `${open} open`, reportable && `${reportable} reportable`]
    .filter(Boolean)
    .join(", ");

export function draw(data, route) {
  return [
    h("div", { class: "headline" }, h("h1", {}, title(data)), ranges(data, route)),
    h("ul", { class: "incidents" }, data.rows.map((each) => row(each, data.writer))),
    !data.total && h("p", { class: "empty" }, "No service had an unplanned outage in this time."),
    pager(data, route),
  ];
}

function row(incident, writer) {
  const { from, open, duration, first_cause: cause, services, reportable } = incident;
  const figure = (label, value) =>
    h("div", { class: "figure" }, h("span", { class: "label" }, label), h("span", { class: "value" }, value));
  const line = (label, ...content) => h("p", { class: "why" }, h("span", { class: "label" }, label, " "), content);
  const more = incident.service_count - services.length;
  return h(
    "li",
    { class: `incident ${open ? "bad" : reportable.length ? "risk" : "quiet"}`, "data-key": from },
    h(
      "div",
      { class: "verdict" },
      h(
        "h2",
        {},
        minute(from),
        open && mark("down", "Open"),
        reportable.map((name) => mark("at_risk", `Reportable: ${name}`)),
      ),
      line(
        "Likely first cause",
        link("element", cause),
        incident.since !== from && `, down from ${minute(incident.since)}`,
        incident.others && `; also ${incident.others}`,
      ),
      incident.category && line("Cause category", incident.category),
      incident.tickets && line("Tickets", incident.tickets),
      incident.customers && line("Customers", incident.customers),
      line(
        "Services",
        services.map((name, place) => [place > 0 && ", ", link("service", name)]),
        more > 0 && ` and ${more.toLocaleString("en")} more`,
      ),
      incident.notes.length > 0 && line("Notes", incident.notes.join("; ")),
      writer && incident.outage && noting(incident),
    ),
    figure(open ? "So far" : "Lasted", duration),
    figure("Users", incident.users),
    figure("User-minutes", incident.user_minutes),
  );
}

function noting({ from, outage }) {
  const name = `note ${from}`;
  const field = { name: "note", value: draftOf(name).note, placeholder: "What happened", "aria-label": "Note" };
  return form(
    name,
    h("p", { class: "buttons noting" }, h("input", field), button("note", "Add note", { value: JSON.stringify(outage) })),
  );
}
