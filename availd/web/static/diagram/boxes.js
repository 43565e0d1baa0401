// The boxes of a diagram: elements and folded blocks.
//
// A piece is { width, height, entry, exit, node }. Its wires join at height `entry` on its left edge and at
// `exit` on its right. Sixteen units make one rem.

import { svg } from "../dom.js";
import { href } from "../route.js";
import { count, lostOf, shapeOf, toneOf, wordOf } from "../widgets.js";
import { isElement } from "./states.js";

const HEIGHT = 44;
const MOST_TEXT_WIDTH = 170;
const MOST_CAPTION_WIDTH = 220;
const ruler = document.createElement("canvas").getContext("2d");

/** The text, cut in the middle if need be, since names often differ only at their end. */
export function fitted(text, font, most = MOST_TEXT_WIDTH) {
  ruler.font = `${font} system-ui, sans-serif`;
  const letters = [...text];
  let shown = text;
  for (let keep = Math.min(letters.length >> 1, 30); keep && ruler.measureText(shown).width > most; keep--) {
    shown = `${letters.slice(0, keep).join("")}…${letters.slice(-keep).join("")}`;
  }
  return { shown, width: Math.ceil(ruler.measureText(shown).width) };
}

export const placed = (piece, x, y) =>
  svg("g", { transform: `translate(${x} ${y})`, "data-key": piece.key }, piece.node);

/** A capacity of a `needs` block, in the configuration's own unit. */
export const amountOf = ({ decimals }, weight) =>
  (weight / 10 ** decimals).toLocaleString("en", { maximumSignificantDigits: 12 });

export function ruleOf(model, block) {
  const { kind, need, members, links } = block;
  if (kind === "needs") {
    const left = [...new Set(model.leftOf(block))].map((weight) => amountOf(block, weight));
    return `${left.join(" to ")} left, needs ${amountOf(block, need)}`;
  }
  const size = members.length.toLocaleString("en");
  if (kind === "network") return `network of ${count(links.length, "link")}`;
  return (
    { series: `all of ${size}`, parallel: `any of ${size}`, standby: "standby" }[kind] ?? `needs ${need} of ${size}`
  );
}

function describe({ model, route }, member) {
  const state = model.stateOf(member);
  const notes = [lostOf(model.lossOf(member)) || wordOf(state).toLowerCase()];
  if (isElement(member)) {
    if (model.unprotected.has(member)) notes.push("no spare");
    if (model.singlePoints.has(member)) notes.push("single point");
    if (model.isShared(member)) notes.push("shared");
    return { state, name: member, notes, to: { ...route, select: route.select === member ? null : member } };
  }
  const block = model.blocks[member];
  if (block.name && block.kind === "needs") notes.push(ruleOf(model, block));
  else if (model.urgencyOf(member)) notes.push(model.culpritOf(member));
  else notes.push(block.name ? ruleOf(model, block) : `with ${model.culpritOf(member)}`);
  return { state, name: block.name ?? ruleOf(model, block), notes, to: { ...route, block: member, part: null } };
}

function anchor(context, member, { state, name, notes, to }, ...content) {
  const label = `${name}: ${notes.join(", ")}${isElement(member) ? "" : ". Open this block"}`;
  const attributes = {
    class: `box ${toneOf(state)} ${context.model.unprotected.has(member) ? "unprotected" : ""}`,
    href: href(to),
    "aria-label": label,
    "aria-current": context.route.select === member && "true",
    "data-state": state,
  };
  return svg("a", attributes, svg("title", {}, label), content);
}

/** `lead` comes first in the caption: a standby's rank, a capacity, or the network's node that the box stands for. */
export function box(context, member, lead, corner = 7) {
  const about = describe(context, member);
  if (lead) about.notes.unshift(lead);
  const name = fitted(about.name, "600 14px");
  const caption = fitted(about.notes.join(" · "), "11px", MOST_CAPTION_WIDTH);
  // The least width has room for the usual captions, so that boxes keep still when states change.
  const width = 42 + Math.max(name.width, caption.width, 80);
  const node = anchor(
    context,
    member,
    about,
    !isElement(member) && svg("rect", { class: "stack", x: 4, y: 4, width, height: HEIGHT, rx: corner }),
    svg("rect", { width, height: HEIGHT, rx: corner }),
    shapeOf(about.state, { transform: "translate(9 14)" }),
    svg("text", { class: "title", x: 32, y: 19 }, name.shown),
    svg("text", { class: "caption", x: 32, y: 35 }, caption.shown),
  );
  return { width, height: HEIGHT, entry: HEIGHT / 2, exit: HEIGHT / 2, node, key: member };
}

/** A box of one line, for a busy network. A link shows its name if `named`, and a node that of its `junction`. */
export function slimBox(context, member, named, junction) {
  const about = describe(context, member);
  const name = (junction || named) && fitted(junction ?? about.name, "11px", 110);
  const width = name ? name.width + 30 : 24;
  const node = anchor(
    context,
    member,
    about,
    svg("rect", { width, height: 24, rx: junction ? 12 : 6 }),
    shapeOf(about.state, { transform: "translate(5 5) scale(.88)" }),
    name && svg("text", { class: "slim", x: 23, y: 16 }, name.shown),
  );
  return { width, height: 24, node, key: member };
}

export function moreBox({ route }, block, number) {
  const node = svg(
    "a",
    { class: "box more quiet", href: href({ ...route, block, part: null }) },
    svg("rect", { width: 122, height: 30, rx: 7 }),
    svg("text", { class: "caption", x: 61, y: 19 }, `${number.toLocaleString("en")} more`),
  );
  return { width: 122, height: 30, entry: 15, exit: 15, node, key: "more" };
}
