// Draws the data, and handles the pointer. Text is only ever set through textContent.
const byId = id => document.getElementById(id);
const { title, isSchema, nodes, edges } = JSON.parse(byId("data").textContent);
const canvas = byId("canvas"), view = byId("view");

function add(parent, tag, attributes = {}, text = "") {
  const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function grouped(items, name) {
  const groups = new Map();
  for (const item of items) (groups.get(name(item)) ?? groups.set(name(item), []).get(name(item))).push(item);
  return groups;
}

let dragged = false;

function choose(chosen) {
  byId("heading").textContent = chosen.heading;
  byId("fields").replaceChildren();
  const ends = chosen.ends?.map((end, at) => [at ? "~to" : "~from", nodes[end].caption]) ?? [];
  for (const [name, value] of [...ends, ...chosen.fields]) {
    const row = add(byId("fields"), "tr");
    add(row, "th", {}, name);
    add(row, "td", {}, value);
  }
  for (const item of [...nodes, ...edges]) {
    item.element.classList.toggle("chosen", item === chosen);
    item.element.classList.toggle("touching", item.ends?.includes(chosen.at) ?? false);
  }
}

function addItem(item, attributes) {
  item.element = add(view, "g", attributes);
  item.element.addEventListener("click", () => dragged || choose(item));
  item.element.addEventListener("keydown", event => event.key === "Enter" && choose(item));
  return item.element;
}

document.title = byId("title").textContent = title;
nodes.forEach((node, at) => Object.assign(node, { at, radius: isSchema || at === 0 ? 16 : 10 }));
const namesEdges = isSchema || edges.length <= 40;
layOut(nodes, edges, isSchema ? 210 : namesEdges ? 130 : 95);
for (const fan of grouped(edges, edge => pairName(edge.ends)).values()) {
  fan.forEach((edge, rank) => {
    const [from, to] = edge.ends.map(end => nodes[end]);
    const { d, x, y, angle } = curve(from, to, rank, fan.length, namesEdges ? 22 : 8);
    const group = addItem(edge, { class: "edge" });
    add(group, "path", { d, class: "reach" });
    add(group, "path", { d, class: "line" });
    if (namesEdges) add(group, "text", { x, y: y + 4, transform: `rotate(${angle} ${x} ${y})` }, edge.caption);
  });
}
[...grouped(nodes, node => node.type)].forEach(([type, members], at) => {
  const style = `--colour: hsl(${(212 + at * 137.5) % 360} 62% 52%)`;
  if (!isSchema) add(byId("legend"), "li", { style }, `${type}: ${members.length}`);
  for (const node of members) {
    const group = addItem(node, { class: "node", style, tabindex: 0, role: "button" });
    add(group, "circle", { cx: node.x, cy: node.y, r: node.radius });
    add(group, "text", { x: node.x, y: node.y + node.radius + 15 }, node.caption);
  }
});

const camera = { x: 0, y: 0, scale: 1 };

function look(x, y, scale) {
  Object.assign(camera, { x, y, scale });
  view.setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
}

// Keeps the point (x, y) of the canvas where it is.
function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const scale = Math.min(12, Math.max(0.02, camera.scale * factor)), growth = scale / camera.scale;
  look(x - (x - camera.x) * growth, y - (y - camera.y) * growth, scale);
}

function fit() {
  const box = view.getBBox(), { clientWidth: width, clientHeight: height } = canvas;
  const scale = Math.min(1.4, width / (box.width + 60), height / (box.height + 60));
  look(width / 2 - (box.x + box.width / 2) * scale, height / 2 - (box.y + box.height / 2) * scale, scale);
}

let grip = null;
canvas.addEventListener("pointerdown", event => {
  dragged = false;
  if (event.button === 0) grip = { x: event.clientX - camera.x, y: event.clientY - camera.y };
});
addEventListener("pointermove", event => {
  if (!grip) return;
  const x = event.clientX - grip.x, y = event.clientY - grip.y;
  dragged ||= Math.hypot(x - camera.x, y - camera.y) > 4;
  if (dragged) look(x, y, camera.scale);
});
for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (grip = null));
canvas.addEventListener("wheel", event => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.clientX, event.clientY);
}, { passive: false });
byId("closer").addEventListener("click", () => zoom(1.4));
byId("farther").addEventListener("click", () => zoom(1 / 1.4));
byId("fit").addEventListener("click", fit);
addEventListener("resize", fit);

fit();
if (!isSchema && nodes.length) choose(nodes[0]);
