"use strict";
// Shows the portfolio nearest to the pointer. Names are only ever set as text.
(() => {
  const element = (id) => document.getElementById(id);
  const chart = element("chart");
  if (!chart) return;
  const { names, stops, start } = JSON.parse(element("stops").textContent);
  const last = stops.length - 1;
  let current;

  function row([asset, weight, share]) {
    const line = document.createElement("tr");
    const cell = (className, textContent) =>
      Object.assign(line.insertCell(), { className, textContent });
    cell("name", names[asset]);
    cell("number", weight);
    const bar = cell("bar", "").appendChild(document.createElement("i"));
    bar.classList.toggle("short", share < 0);
    bar.style.width = `${100 * Math.abs(share)}%`;
    return line;
  }

  function show(position) {
    position = Math.max(0, Math.min(last, position));
    if (position === current) return;
    current = position;
    const stop = stops[position];
    Object.assign(element("cursor").style, { left: `${stop.x}%`, bottom: `${stop.y}%` });
    for (const key of ["title", "mean", "risk"]) element(`shown-${key}`).textContent = stop[key];
    element("shown-count").textContent = stop.held.length;
    element("shown-held").replaceChildren(...stop.held.map(row));
    chart.setAttribute("aria-valuenow", position);
    chart.setAttribute("aria-valuetext", `Expected return ${stop.mean}, risk ${stop.risk}`);
  }

  function point(event) {
    const box = chart.getBoundingClientRect();
    const distances = stops.map(({ x, y }) =>
      Math.hypot(
        box.left + (box.width * x) / 100 - event.clientX,
        box.bottom - (box.height * y) / 100 - event.clientY,
      ),
    );
    // The chosen portfolio is easy to hit: anywhere on its dot will do.
    show(distances[start] < 6 ? start : distances.indexOf(Math.min(...distances)));
  }

  function press(event) {
    const target = {
      ArrowRight: current + 1,
      ArrowUp: current + 1,
      ArrowLeft: current - 1,
      ArrowDown: current - 1,
      PageUp: current + 10,
      PageDown: current - 10,
      Home: 0,
      End: last,
      Escape: start,
    }[event.key];
    if (target === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    show(target);
  }

  const slider = { role: "slider", tabindex: 0, "aria-valuemin": 0, "aria-valuemax": last };
  for (const [name, value] of Object.entries(slider)) chart.setAttribute(name, value);
  chart.addEventListener("pointermove", point);
  chart.addEventListener("pointerdown", point);
  chart.addEventListener("keydown", press);
  window.addEventListener("beforeprint", () => show(start));
  element("hint").hidden = last === 0;
  show(start);
})();
