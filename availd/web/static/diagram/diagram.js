// A service's block diagram, or the block of it that the reader has opened.

import { h, svg } from "../dom.js";
import { href } from "../route.js";
import { mark, pager } from "../widgets.js";
import { layOut } from "./blocks.js";
import { placed, ruleOf } from "./boxes.js";
import { unfold } from "./fold.js";
import { liveModel } from "./states.js";

const [LEAD, MARGIN] = [14, 6];
/** The card's padding, and a scroll bar that may yet appear. */
const SLACK_REM = 3.2;
const [PHONE_ZOOM, LEAST_ZOOM, MOST_ZOOM] = [0.74, 0.62, 1.3];

export function diagram(data, route) {
  const model = liveModel(data);
  const opened = /^\d+$/.test(route.block ?? "") && model.blocks[route.block] ? Number(route.block) : null;
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const room = 16 * (document.getElementById("view").clientWidth / rem - SLACK_REM);
  const phone = room < 600;
  const { top, paging } = unfold(model, opened ?? data.root, Number(route.part), phone ? 4 : 6);
  const piece = layOut({ model, route }, top, room / (phone ? PHONE_ZOOM : 1) - 2 * (LEAD + MARGIN));
  const [width, height] = [piece.width + 2 * (LEAD + MARGIN), piece.height + 2 * MARGIN];
  // Past a little shrinking, scrolling reads better.
  const zoom = Math.min(Math.max(room / width, phone ? LEAST_ZOOM : 0.8), MOST_ZOOM);
  const [entry, exit] = [piece.entry + MARGIN, piece.exit + MARGIN];
  const picture = svg(
    "svg",
    {
      viewBox: `0 0 ${width} ${height}`,
      width: Math.floor((zoom * width * rem) / 16),
      height: Math.ceil((zoom * height * rem) / 16),
      role: "group",
      "aria-label": "Block diagram",
    },
    svg("path", { class: "wire", d: `M${MARGIN} ${entry}h${LEAD}M${width - MARGIN} ${exit}h${-LEAD}` }),
    svg("circle", { class: "end", cx: MARGIN, cy: entry, r: 4 }),
    svg("circle", { class: "end", cx: width - MARGIN, cy: exit, r: 4 }),
    placed(piece, LEAD + MARGIN, MARGIN),
  );
  const unwired = top.parts && model.blocks[top.member].kind === "network";
  return [
    opened !== null && trail(model, opened, route),
    h("div", { class: "diagram", "data-key": `diagram ${opened}` }, picture),
    unwired &&
      h("p", { class: "hint" }, "This network is too large to draw, so its links and nodes are listed."),
    pager(paging, route, "part"),
    h(
      "p",
      { class: "legend" },
      ["up", "partial", "down", "shut", "unknown", "assumed", "degraded"].map((state) => mark(state)),
    ),
  ];
}

function trail(model, opened, route) {
  const { blocks } = model;
  const to = (block, text) => h("a", { class: "chip", href: href({ ...route, block, part: null }) }, text);
  const parent = blocks.findIndex((block) => block.members.includes(opened));
  return h(
    "nav",
    { class: "trail", "aria-label": "Blocks" },
    to(null, "Whole diagram"),
    parent >= 0 && parent < blocks.length - 1 && to(parent, "One level out"),
    h("span", { class: "name" }, blocks[opened].name ?? ruleOf(model, blocks[opened])),
  );
}
