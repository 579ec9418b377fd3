// Gives each node an x and a y: all nodes repel, and edges pull. It is the same on every load.
function layOut(nodes, edges, spacing) {
  nodes.forEach((node, at) => {
    const radius = spacing * Math.sqrt(at), goldenAngle = 2.39996;
    node.x = radius * Math.cos(at * goldenAngle);
    node.y = radius * Math.sin(at * goldenAngle);
  });
  const pairs = [...new Map(edges.map(({ ends }) => [pairName(ends), ends])).values()];
  const rounds = nodes.length > 300 ? 120 : 400;
  for (let round = 0; round < rounds; round++) {
    // A weak pull to the middle keeps parts that no edge joins close by.
    const moveX = Float64Array.from(nodes, node => -0.4 * node.x);
    const moveY = Float64Array.from(nodes, node => -0.4 * node.y);
    const separate = (a, b, force) => {
      const x = nodes[a].x - nodes[b].x, y = nodes[a].y - nodes[b].y;
      const share = force(x * x + y * y + 0.01);
      moveX[a] += x * share; moveY[a] += y * share;
      moveX[b] -= x * share; moveY[b] -= y * share;
    };
    const repel = square => spacing * spacing / square;
    const pull = square => -Math.sqrt(square) / spacing;
    for (let a = 0; a < nodes.length; a++) for (let b = 0; b < a; b++) separate(a, b, repel);
    for (const [a, b] of pairs) separate(a, b, pull);
    const stride = 2 * spacing * (1 - round / rounds) ** 2;
    nodes.forEach((node, at) => {
      const share = Math.min(1, stride / (Math.hypot(moveX[at], moveY[at]) || 1));
      node.x += moveX[at] * share;
      node.y += moveY[at] * share;
    });
  }
}

function pairName([from, to]) {
  return `${Math.min(from, to)} ${Math.max(from, to)}`;
}

// The path of one of `count` edges between two nodes, which fan out, and where its name goes.
function curve(from, to, rank, count, gap) {
  if (from === to) {
    const reach = from.radius + 45 + 26 * rank, top = from.y - from.radius;
    const bends = `${from.x - reach * 0.7} ${top - reach} ${from.x + reach * 0.7} ${top - reach}`;
    return { d: `M${from.x - 4} ${top}C${bends} ${from.x + 4} ${top}`, x: from.x, y: top - reach * 0.75, angle: 0 };
  }
  const x = to.x - from.x, y = to.y - from.y, side = from.at < to.at ? 1 : -1;
  const offset = side * gap * (rank - (count - 1) / 2) / (Math.hypot(x, y) || 1);
  const middle = { x: from.x + x / 2 - y * offset, y: from.y + y / 2 + x * offset };
  const bend = { x: middle.x - y * offset, y: middle.y + x * offset };
  const rim = node => {
    const share = (node.radius + 1) / (Math.hypot(bend.x - node.x, bend.y - node.y) || 1);
    return `${node.x + (bend.x - node.x) * share} ${node.y + (bend.y - node.y) * share}`;
  };
  return { d: `M${rim(from)}Q${bend.x} ${bend.y} ${rim(to)}`, ...middle, angle: Math.atan(y / x) * 180 / Math.PI || 0 };
}
