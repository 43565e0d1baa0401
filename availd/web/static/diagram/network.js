// Draws a network. Each link's box is a vertex too, which keeps boxes apart and bends parallel links.

import { svg } from "../dom.js";
import { box, fitted, placed, slimBox } from "./boxes.js";
import { positions } from "./stress.js";

const MOST_IN_FULL = 8;
const MOST_WITH_NAMES = 30;
const CLEARANCE = 14;
const layouts = new Map();

export function network(context, block, room) {
  const names = [...new Set(block.links.flatMap(([a, b]) => [a, b]))];
  const [source, sink] = [names.indexOf(block.source), names.indexOf(block.sink)];
  const edges = block.links.flatMap(([a, b], link) =>
    [a, b].map((end) => [names.indexOf(end), names.length + link]),
  );
  const key = JSON.stringify([edges, source, sink]);
  if (!layouts.has(key)) layouts.set(key, positions(names.length + block.links.length, edges, source, sink));
  const points = layouts.get(key);

  const failing = new Map(block.nodes);
  const crowded = block.members.length > MOST_WITH_NAMES;
  const { model, route } = context;
  const part = (member, node) => {
    const inFull = block.members.length <= MOST_IN_FULL || model.urgencyOf(member) || route.select === member;
    return inFull ? box(context, member, node, node ? 22 : 7) : slimBox(context, member, !crowded, node);
  };
  const pieces = [
    ...names.map((name) => (failing.has(name) ? part(failing.get(name), name) : junction(name))),
    ...block.links.map(([, , member]) => part(member)),
  ];
  const xs = points.map(([x]) => x);
  const [least, most] = crowded ? [30, 64] : [78, 125];
  const across = Math.min(Math.max((room - 130) / (Math.max(...xs) - Math.min(...xs)), least), most);
  const down = crowded ? 36 : 62;
  const spots = pieces.map((piece, vertex) => ({
    piece,
    x: points[vertex][0] * across,
    y: points[vertex][1] * down,
  }));
  for (const axis of ["x", "y"]) align(spots, axis);
  separate(spots);
  moveToEdge(spots, spots[source], -1);
  moveToEdge(spots, spots[sink], 1);

  const left = Math.min(...spots.map(({ piece, x }) => x - piece.width / 2));
  const top = Math.min(...spots.map(({ piece, y }) => y - piece.height / 2));
  for (const spot of spots) [spot.x, spot.y] = [Math.round(spot.x - left), Math.round(spot.y - top)];
  const width = Math.max(...spots.map(({ piece, x }) => x + piece.width / 2));
  const height = Math.max(...spots.map(({ piece, y }) => y + piece.height / 2));
  const [entry, exit] = [spots[source].y, spots[sink].y];
  const wires = edges.map(([end, middle]) => {
    const works = model.works(block.links[middle - names.length][2]);
    const d = `M${spots[end].x} ${spots[end].y}L${spots[middle].x} ${spots[middle].y}`;
    return svg("path", { class: `wire ${works ? "" : "dead"}`, d });
  });
  const leads = svg("path", {
    class: "wire",
    d: `M0 ${entry}H${spots[source].x}M${spots[sink].x} ${exit}H${width}`,
  });
  const nodes = spots.map(({ piece, x, y }) => placed(piece, x - piece.width / 2, y - piece.height / 2));
  return { width, height, entry, exit, node: [leads, wires, nodes] };
}

/** A node that never fails. */
function junction(name) {
  const text = fitted(name, "12px", 90);
  const width = Math.max(text.width + 14, 26);
  const content = [
    svg("rect", { width, height: 26, rx: 13 }),
    svg("text", { x: width / 2, y: 17 }, text.shown),
  ];
  return { width, height: 26, node: svg("g", { class: "junction" }, svg("title", {}, name), content) };
}

/** What is nearly in line is put in line, so that wires come out straight. */
function align(spots, axis) {
  let line = -Infinity;
  for (const spot of [...spots].sort((a, b) => a[axis] - b[axis])) {
    if (spot[axis] - line > CLEARANCE / 2) line = spot[axis];
    spot[axis] = line;
  }
}

/** Pushes each overlapping pair apart the shorter way, until none is left. */
function separate(spots) {
  for (let pass = 0, moved = true; moved && pass < 60; pass++) {
    moved = false;
    spots.forEach((a, place) => {
      for (let other = 0; other < place; other++) {
        const b = spots[other];
        const overX = (a.piece.width + b.piece.width) / 2 + CLEARANCE - Math.abs(a.x - b.x);
        const overY = (a.piece.height + b.piece.height) / 2 + CLEARANCE - Math.abs(a.y - b.y);
        if (overX < 1 || overY < 1) continue;
        const axis = overX < overY ? "x" : "y";
        const push = (Math.min(overX, overY) / 2) * (a[axis] < b[axis] ? -1 : 1);
        a[axis] += push;
        b[axis] -= push;
        moved = true;
      }
    });
  }
}

/** An end of the network goes past whatever is level with it, so that its lead touches no other box. */
function moveToEdge(spots, end, direction) {
  for (const other of [...spots].sort((a, b) => direction * (a.x - b.x))) {
    const level = Math.abs(other.y - end.y) < (other.piece.height + end.piece.height) / 2;
    const clear = (other.piece.width + end.piece.width) / 2 + CLEARANCE;
    if (other !== end && level && direction * (end.x - other.x) < clear - 1)
      end.x = other.x + direction * (clear + CLEARANCE);
  }
}
