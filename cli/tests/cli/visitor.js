// Uses the page through points on the screen, as a visitor does, and reports what it shows.
{
  const all = selector => [...document.querySelectorAll(selector)];
  const middle = element => {
    const box = element.getBoundingClientRect();
    return [box.x + box.width / 2, box.y + box.height / 2];
  };
  const send = (Kind, type, [clientX, clientY], more) => document
    .elementFromPoint(clientX, clientY)
    .dispatchEvent(new Kind(type, { bubbles: true, cancelable: true, clientX, clientY, ...more }));
  const click = element => {
    for (const type of ["pointerdown", "pointerup", "click"]) send(PointerEvent, type, middle(element));
    return all("#fields tr").map(row => [...row.children].map(cell => cell.textContent));
  };
  const circle = all(".node circle")[1];
  const report = { title: document.title, captions: all(".node text").map(text => text.textContent) };

  const before = middle(circle);
  send(PointerEvent, "pointerdown", [10, 50]);
  send(PointerEvent, "pointermove", [50, 20]);
  send(PointerEvent, "pointerup", [50, 20]);
  report.moved = middle(circle).map((now, axis) => Math.round(now - before[axis]));

  const width = circle.getBoundingClientRect().width;
  send(WheelEvent, "wheel", middle(circle), { deltaY: -50 });
  report.grew = circle.getBoundingClientRect().width > width;

  report.node = click(circle);
  report.markup = all("b, i, u, img").length;
  report.edge = click(all(".edge .line")[1]);
  document.body.appendChild(document.createElement("xmp")).textContent = JSON.stringify(report);
}
