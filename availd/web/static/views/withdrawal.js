// Withdrawing a correction, or ending a window now. Each asks first, and says what it would change.

import { Refused, get, post } from "../api.js";
import { h } from "../dom.js";
import { button, forgetOutcomes, outcomeOf } from "../forms.js";
import { inZone, minute } from "../zone.js";
import { count } from "../widgets.js";

const asking = (ending) => async (_, number) => ({
  question: { number, ending, ...(await get("page/withdrawal", { number })) },
});

const doing = (keepPast) => async (_, number) => {
  await post("withdraw", { number: Number(number), keep_past: keepPast }).catch((error) => {
    // An earlier try, whose answer was lost, may have done it.
    if (!(error instanceof Refused && error.message.startsWith(`No correction ${number} is in force`))) throw error;
  });
  forgetOutcomes();
  return { done: keepPast ? "The window has ended, and its time so far stays planned." : `Correction ${number} is withdrawn.` };
};

export const actions = {
  askToWithdraw: asking(false),
  askToEnd: asking(true),
  withdraw: doing(false),
  end: doing(true),
  cancel() {},
};

export const withdrawButton = (value) =>
  button("askToWithdraw", "Withdraw", { value, label: `Withdraw correction ${value}` });
export const endButton = (value) => button("askToEnd", "End now", { value, label: `End now: correction ${value}` });

/** The question that a form's Withdraw or End now has raised, if any. `about` words another kind of correction. */
export function confirmation(form, about = () => "") {
  const { question } = outcomeOf(form) ?? {};
  if (!question) return null;
  const { number, ending, window } = question;
  const canEnd = window?.begun && !window.over;
  const subject = window ? `The window for ${window.elements} from ${minute(window.from)}.` : about(Number(number));
  const effects = [
    window?.to_come > 0 && window.begun && `Its ${count(window.to_come, "time")} to come would be cancelled.`,
    ending ? "The time that it has run stays planned." : window?.begun && "The time that it has run would not be planned any more.",
  ];
  const heading = ending ? `End the window of correction ${number} now?` : `Withdraw correction ${number}?`;
  return h(
    "div",
    { class: "card confirmation", role: "alertdialog", "aria-label": heading, "data-key": `confirm ${number}` },
    h("h3", {}, heading),
    h("p", {}, [subject, ...effects].filter(Boolean).join(" ")),
    !ending && window?.changes.map((text) => h("p", { class: "banner warning" }, inZone(text))),
    h(
      "p",
      { class: "buttons" },
      (ending || canEnd) && button("end", ending ? "Yes, end it" : "End it now instead", { value: number, main: true }),
      !ending && button("withdraw", "Yes, withdraw it", { value: number, main: !canEnd }),
      button("cancel", "Cancel"),
    ),
  );
}
