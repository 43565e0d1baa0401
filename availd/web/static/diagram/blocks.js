// Lays out open blocks as pieces (see boxes.js). A series wraps as text does, so that it fits any screen.

import { svg } from "../dom.js";
import { toneOf, wordOf, shapeOf } from "../widgets.js";
import { amountOf, box, fitted, moreBox, placed, ruleOf } from "./boxes.js";
import { network } from "./network.js";

const [GAP, ROW_GAP, BUS, PAD, HEADING] = [22, 10, 16, 10, 30];

const wire = (d, kind = "") => svg("path", { class: `wire ${kind}`, d });
const largest = (values) => Math.max(...values);

export function layOut(context, node, room, lead) {
  if (!node.parts && !node.mesh) return box(context, node.member, lead);
  const block = context.model.blocks[node.member];
  const inner = room - 2 * PAD;
  const piece = node.mesh ? network(context, block, inner) : members(context, node, block, inner);
  const plain = !block.name && !lead && ["series", "parallel"].includes(block.kind);
  return { ...(plain ? piece : framed(context, node.member, piece, lead)), key: node.member };
}

function leadOf(block, place) {
  if (block.kind === "needs") return `carries ${amountOf(block, block.capacities[place])}`;
  return block.kind === "standby" && (place ? `spare ${place}` : "main");
}

function members(context, node, block, room) {
  const pieces = node.parts.map((part) =>
    layOut(context, part, room - (block.kind === "series" ? BUS : 2 * BUS), leadOf(block, part.place)),
  );
  if (node.more) pieces.push(moreBox(context, node.member, node.more));
  if (block.kind === "series") return series(pieces, room, true);
  if (block.kind === "network") return series(pieces, room, false);
  const kinds = node.parts.map((part) => (context.model.works(part.member) ? "" : "dead"));
  return parallel(pieces, kinds);
}

/** Without wires it is a plain list, for a network too large to draw. */
function series(pieces, room, wired) {
  const rows = [];
  for (const piece of pieces) {
    const row = rows.at(-1);
    if (row && row.width + GAP + piece.width <= room) {
      row.pieces.push(piece);
      row.width += GAP + piece.width;
    } else rows.push({ pieces: [piece], width: piece.width });
  }
  const margin = rows.length > 1 ? BUS : 0;
  const width = largest(rows.map((row) => row.width)) + 2 * margin;
  const nodes = [];
  let [top, entry, exit, path] = [0, null, 0, ""];
  for (const row of rows) {
    // Each piece hangs from the exit of the one before it.
    let level = 0;
    const tops = row.pieces.map((piece) => {
      const y = level - piece.entry;
      level = y + piece.exit;
      return y;
    });
    const line = top - Math.min(...tops);
    path += entry === null ? `M0 ${line}` : `h${BUS / 2}V${top - GAP / 2}H${BUS / 2}V${line}`;
    entry ??= line;
    let x = margin;
    row.pieces.forEach((piece, place) => {
      nodes.push(placed(piece, x, line + tops[place]));
      exit = line + tops[place] + piece.exit;
      path += `H${x}M${x + piece.width} ${exit}`;
      x += piece.width + GAP;
    });
    top = line + largest(row.pieces.map((piece, place) => tops[place] + piece.height)) + GAP;
  }
  return { width, height: top - GAP, entry, exit, node: [wired && wire(`${path}H${width}`), nodes] };
}

function parallel(pieces, kinds) {
  const width = largest(pieces.map((piece) => piece.width)) + 2 * BUS;
  const [wires, nodes, entries, exits] = [[], [], [], []];
  let top = 0;
  pieces.forEach((piece, place) => {
    const [entry, exit] = [top + piece.entry, top + piece.exit];
    const x = (width - piece.width) / 2;
    wires.push(wire(`M0 ${entry}H${x}M${x + piece.width} ${exit}H${width}`, kinds[place]));
    nodes.push(placed(piece, x, top));
    entries.push(entry);
    exits.push(exit);
    top += piece.height + ROW_GAP;
  });
  const middle = (levels) => (levels[0] + levels.at(-1)) / 2;
  const buses = wire(`M0 ${entries[0]}V${entries.at(-1)}M${width} ${exits[0]}V${exits.at(-1)}`);
  return {
    width,
    height: top - ROW_GAP,
    entry: middle(entries),
    exit: middle(exits),
    node: [buses, wires, nodes],
  };
}

function framed({ model }, member, piece, lead) {
  const [block, state] = [model.blocks[member], model.stateOf(member)];
  const rule = block.kind === "network" && block.name ? "network" : ruleOf(model, block);
  const parts = [lead, block.name && fitted(block.name, "12px", 150).shown, rule];
  const title = fitted(parts.filter(Boolean).join(" · "), "12px", 320);
  const width = Math.max(piece.width + 2 * PAD, title.width + 40);
  const [height, x] = [piece.height + HEADING + PAD, (width - piece.width) / 2];
  const [entry, exit] = [piece.entry + HEADING, piece.exit + HEADING];
  const node = [
    svg(
      "g",
      { class: `frame ${toneOf(state)}`, "data-state": state },
      svg("title", {}, `${block.name ?? rule}: ${wordOf(state).toLowerCase()}`),
      svg("rect", { width, height, rx: 10 }),
      shapeOf(state, { transform: "translate(10 8) scale(.85)" }),
      svg("text", { x: 29, y: 19 }, title.shown),
    ),
    wire(`M0 ${entry}H${x}M${x + piece.width} ${exit}H${width}`),
    placed({ node: piece.node, key: "members" }, x, HEADING),
  ];
  return { width, height, entry, exit, node };
}
