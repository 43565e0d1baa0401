// The state of every block, from those of the elements. Members come before their block, so one pass does it.
//
// A block is down if it fails with every unknown element up, and unknown if it fails only with them down.
// A network takes two searches, so the cost is linear in the size of the diagram.

const URGENCY = { down: 5, partial: 4, shut: 3, unknown: 2, degraded: 1, up: 0, assumed: 0 };

/** A member is an element's name, or the position of a block. */
export const isElement = (member) => typeof member === "string";

export function liveModel({ blocks, not_up: notUp, losses, single_points: singlePoints, unprotected }) {
  // While an element is partly down, the server gives the loss of every element and block.
  const known = new Map(losses);
  const lossOf = (member) => known.get(member) ?? Number(!mayWork(member));
  const failing = (member, state) => (known.get(member) > 0 && known.get(member) < 1 ? "partial" : state);
  const states = new Map(notUp.map(([name, state]) => [name, failing(name, state)]));
  const culprits = [];
  const stateOf = (member) => states.get(member) ?? "up";
  const urgencyOf = (member) => URGENCY[stateOf(member)];
  const culpritOf = (member) => (isElement(member) ? member : culprits[member]);
  const mayWork = (member) => urgencyOf(member) <= URGENCY.unknown;
  const works = (member) => urgencyOf(member) < URGENCY.unknown;
  const mostLeft = (member) => 1 - lossOf(member);
  const leastLeft = (member) => (stateOf(member) === "unknown" ? 0 : mostLeft(member));
  const uses = new Map();

  blocks.forEach((block, position) => {
    const worst = block.members.map(culpritOf).reduce((a, b) => (urgencyOf(b) > urgencyOf(a) ? b : a));
    const working = urgencyOf(worst) ? "degraded" : "up";
    const stands = known.has(position) ? !known.get(position) : holds(block, mayWork);
    const unsure = !holds(block, block.capacities ? leastLeft : works);
    states.set(position, stands ? (unsure ? "unknown" : working) : failing(position, "down"));
    culprits[position] = worst;
    for (const member of block.members) uses.set(member, (uses.get(member) ?? 0) + 1);
  });
  return {
    blocks,
    stateOf,
    lossOf,
    urgencyOf,
    works,
    /** The first element in the worst state, at any depth. */
    culpritOf,
    /** The least and the most capacity that a block has left. They differ while a member is unknown. */
    leftOf: (block) => [weightOf(block, leastLeft), weightOf(block, mostLeft)],
    isShared: (member) => uses.get(member) > 1,
    singlePoints: new Set(singlePoints),
    unprotected: new Set(unprotected),
  };
}

/** The capacity that the members have left, or how many work in a block that has no capacities. */
const weightOf = ({ members, capacities }, works) =>
  Number(members.reduce((sum, member, place) => sum + works(member) * (capacities?.[place] ?? 1), 0).toFixed(6));

function holds(block, works) {
  if (block.kind !== "network") return weightOf(block, works) >= block.need;
  const failed = new Set(block.nodes.filter(([, member]) => !works(member)).map(([node]) => node));
  const neighbours = new Map();
  for (const [a, b, member] of block.links) {
    if (!works(member) || failed.has(a) || failed.has(b)) continue;
    for (const [from, to] of [
      [a, b],
      [b, a],
    ]) {
      if (!neighbours.has(from)) neighbours.set(from, []);
      neighbours.get(from).push(to);
    }
  }
  const reached = new Set([block.source]);
  for (const node of reached) neighbours.get(node)?.forEach((next) => reached.add(next));
  return reached.has(block.sink);
}
