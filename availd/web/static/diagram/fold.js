// Chooses how much of a diagram to draw. Blocks open from the top, those in trouble first, until a budget of
// boxes is spent. The rest stay folded, so the cost does not grow with the depth or with sharing.

import { isElement } from "./states.js";

const MOST_BOXES = 120;
const MOST_MEMBERS = 10;
const MEMBERS_A_PAGE = 60;
const MOST_NETWORK_PARTS = 300;

/** The tree to draw. An open block has `parts`, or `mesh` for a network. `more` counts members left out. */
export function unfold(model, root, page, mostDepth) {
  const top = { member: root, depth: 0 };
  const waiting = [top];
  let [boxes, paging] = [1, { page: 1, pages: 1 }];
  while (waiting.length) {
    waiting.sort((a, b) => model.urgencyOf(b.member) - model.urgencyOf(a.member) || a.depth - b.depth);
    const node = waiting.shift();
    if (isElement(node.member) || node.depth >= mostDepth) continue;
    const block = model.blocks[node.member];
    const { members } = block;
    if (block.kind === "network" && members.length <= MOST_NETWORK_PARTS) {
      if (node.depth > 1 && boxes + members.length > MOST_BOXES) continue;
      node.mesh = true;
      boxes += members.length;
      continue;
    }
    let shown;
    if (node === top) {
      const pages = Math.ceil(members.length / MEMBERS_A_PAGE);
      paging = { page: Math.min(Math.max(Math.trunc(page) || 1, 1), pages), pages };
      shown = chosen(model, members, MEMBERS_A_PAGE, paging.page);
    } else {
      shown = chosen(model, members, members.length > MOST_MEMBERS ? MOST_MEMBERS - 2 : MOST_MEMBERS, 1);
      if (block.kind === "network" || boxes + shown.length > MOST_BOXES) continue;
      node.more = members.length - shown.length;
    }
    node.parts = shown.map((place) => ({ member: members[place], place, depth: node.depth + 1 }));
    boxes += shown.length - (node.more ? 0 : 1);
    waiting.push(...node.parts);
  }
  return { top, paging };
}

/** The places of one page of members. Trouble is on the first page, and a page keeps the written order. */
function chosen(model, members, size, page) {
  return [...members.keys()]
    .sort((a, b) => model.urgencyOf(members[b]) - model.urgencyOf(members[a]))
    .slice((page - 1) * size, page * size)
    .sort((a, b) => a - b);
}
