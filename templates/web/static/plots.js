// A gear's traces: fetches them whole, and lets mouse, touch and keyboard zoom and move them.

import { LinearView, PENS, PolarView } from "./plot_views.js";

const STEP = 1.6;

function unpacked(text) {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let index = 0; index < raw.length; index++) bytes[index] = raw.charCodeAt(index);
  return new Float32Array(bytes.buffer);
}

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function listen(canvas, view, redraw, output) {
  let held = null;
  canvas.addEventListener("wheel", (event) => {
    if (document.activeElement !== canvas && !event.ctrlKey) return; // the page must still scroll
    event.preventDefault();
    redraw(view.zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY));
  }, { passive: false });
  canvas.addEventListener("pointerdown", (event) => {
    held = event;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("lostpointercapture", () => (held = null));
  canvas.addEventListener("pointermove", (event) => {
    output.textContent = view.reading(event.offsetX);
    if (!held) return;
    redraw(view.move(event.clientX - held.clientX, event.clientY - held.clientY));
    held = event;
  });
  canvas.addEventListener("pointerleave", () => (output.textContent = ""));
  canvas.addEventListener("dblclick", (event) => redraw(view.zoom(STEP ** 2, event.offsetX, event.offsetY)));
  canvas.addEventListener("keydown", (event) => {
    const action = {
      "+": () => view.zoom(STEP), "=": () => view.zoom(STEP), "-": () => view.zoom(1 / STEP), 0: () => view.reset(),
      ArrowLeft: () => view.move(60, 0), ArrowRight: () => view.move(-60, 0),
      ArrowUp: () => view.move(0, 60), ArrowDown: () => view.move(0, -60),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    redraw(action());
  });
}

function mount(parent, view, { title, size, note, series = [], bands = [] }) {
  const figure = add(parent, "figure", { className: `plot ${size ?? ""}` });
  const caption = add(figure, "figcaption");
  add(caption, "span", { textContent: title });
  const canvas = add(figure, "canvas", { tabIndex: 0, role: "img", ariaLabel: `${title}, in µm` });
  const legend = add(figure, "small");
  series.forEach(({ name }, order) => {
    if (name) add(legend, "span", { textContent: `━ ${name}` }).style.color = PENS[order % PENS.length];
  });
  legend.append(note ?? "");

  let due = false;
  function redraw() {
    if (due) return;
    due = true;
    requestAnimationFrame(() => {
      due = false;
      const { clientWidth: width, clientHeight: height } = canvas, pen = canvas.getContext("2d");
      Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
      pen.scale(devicePixelRatio, devicePixelRatio);
      view.draw(pen, width, height);
    });
  }

  const buttons = [["+", "Zoom in", () => view.zoom(STEP)], ["−", "Zoom out", () => view.zoom(1 / STEP)], ["Reset", "Reset", () => view.reset()]];
  if (bands[0]?.levels) {
    const { from, to } = bands[0];
    buttons.unshift(["Deciding window", "Deciding window", () => view.show(2 * from - to, 2 * to - from)]);
  }
  for (const [textContent, ariaLabel, action] of buttons) {
    add(caption, "button", { type: "button", className: "quiet", textContent, ariaLabel, onclick: () => redraw(action()) });
  }
  listen(canvas, view, redraw, add(figure, "output", { ariaLive: "off" }));
  new ResizeObserver(redraw).observe(canvas);
}

const box = document.getElementById("plots"), state = document.getElementById("plots-state");
try {
  const answer = await fetch(box.dataset.source, { redirect: "error" });
  if (!answer.ok) throw new Error(`the server answered ${answer.status}`);
  const plots = await answer.json();
  for (const plot of plots) {
    for (const series of plot.series) Object.assign(series, { x: unpacked(series.x), y: unpacked(series.y) });
    mount(box, new LinearView(plot), plot);
    if (plot.polar) {
      const note = `Revolution ${plot.polar.map((turn) => turn + 1).join(" and ")}, magnified.`;
      mount(box, new PolarView(plot), { title: "Polar", size: "polar", note });
    }
  }
  Object.assign(state, { textContent: "This inspection has no trace to draw.", hidden: plots.length > 0 });
} catch (error) {
  state.textContent = `The traces could not be loaded (${error.message}). Load the page again.`;
}
