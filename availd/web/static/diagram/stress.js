// Places a graph's vertices so that distances on the page follow distances in the graph: stress minimisation
// by stochastic gradient descent (Zheng, Pawar and Goodman). Each pass costs O(vertices²). It is seeded, so a
// network always looks the same.

const PASSES = 30;
const WORK = 4e6;

/** Points as [x, y], in lengths of an edge, with `source` due left of `sink`. */
export function positions(size, edges, source, sink) {
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const pairs = distances(size, edges);
  const tries = Math.min(Math.ceil(WORK / (PASSES * pairs.length)), 12);
  const results = Array.from({ length: tries }, () => descend(size, pairs, random));
  const { points } = results.reduce((best, each) => (each.stress < best.stress - 1e-3 ? each : best));
  const angle = Math.atan2(points[sink][1] - points[source][1], points[sink][0] - points[source][0]);
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const turned = points.map(([x, y]) => [x * cos + y * sin, y * cos - x * sin]);
  // What was written first goes on top.
  const level = turned[source][1];
  const flip = turned.find(([, y]) => Math.abs(y - level) > 0.3)?.[1] > level ? -1 : 1;
  return turned.map(([x, y]) => [x, flip * (y - level)]);
}

function distances(size, edges) {
  const neighbours = Array.from({ length: size }, () => []);
  for (const [a, b] of edges) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  const pairs = [];
  for (let from = 0; from < size; from++) {
    const hops = new Map([[from, 0]]);
    for (const [vertex, distance] of hops) {
      for (const next of neighbours[vertex]) if (!hops.has(next)) hops.set(next, distance + 1);
    }
    for (let to = 0; to < from; to++) pairs.push([from, to, hops.get(to) ?? Math.sqrt(size)]);
  }
  return pairs;
}

function descend(size, pairs, random) {
  const points = Array.from({ length: size }, () => [random(), random()]);
  const first = pairs.reduce((most, pair) => Math.max(most, pair[2]), 1) ** 2;
  for (let place = pairs.length - 1; place > 0; place--) {
    const other = Math.floor(random() * (place + 1));
    [pairs[place], pairs[other]] = [pairs[other], pairs[place]];
  }
  let stress = 0;
  for (let pass = 0; pass < PASSES; pass++) {
    const rate = first * (0.01 / first) ** (pass / (PASSES - 1));
    stress = 0;
    for (const pair of pairs) {
      const a = points[pair[0]];
      const b = points[pair[1]];
      const wanted = pair[2];
      const dx = a[0] - b[0];
      const dy = a[1] - b[1];
      const length = Math.sqrt(dx * dx + dy * dy) || 1e-6;
      const pull = (Math.min(rate / wanted ** 2, 1) * (length - wanted)) / (2 * length);
      a[0] -= pull * dx;
      a[1] -= pull * dy;
      b[0] += pull * dx;
      b[1] += pull * dy;
      stress += (length / wanted - 1) ** 2;
    }
  }
  return { points, stress };
}
