// The two ways to draw a plot on a canvas: along an axis, and round a circle.

export const PENS = ["#1a4a78", "#c2570c", "#17663a", "#8a3ab0", "#0e7f8f", "#7d5200"];
const GRID = "#e3e7ec", MUTED = "#5a6571", ALERT = "#b3231c", SHADE = "rgba(240, 170, 30, .22)", RANGE = "#f0f4f9";
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const figure = (value, digits = 7) => String(Number(value.toPrecision(digits))).replace("-", "−");
const wrapped = (angle) => ((angle % 360) + 360) % 360;

/** The first index whose x is not below `at`. */
function indexAt(x, at) {
  let low = 0, high = x.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (x[middle] < at) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The samples to draw between two x: the least and greatest of each strip, so that no peak is lost. */
export function thinned({ x, y }, from, to, strips) {
  const kept = [], width = (to - from) / strips, end = indexAt(x, to + width / 1000);
  let index = indexAt(x, from);
  if (index > 0) kept.push(index - 1);
  while (index < end) {
    const edge = x[index] + width;
    let least = index, greatest = index;
    for (index++; index < end && x[index] < edge; index++) {
      if (y[index] < y[least]) least = index;
      else if (y[index] > y[greatest]) greatest = index;
    }
    kept.push(Math.min(least, greatest));
    if (least !== greatest) kept.push(Math.max(least, greatest));
  }
  if (end < x.length) kept.push(end);
  return kept;
}

function stepFor(span, count, steps = [1, 2, 5, 10]) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return power * steps.find((step) => step * power >= (span / count) * 0.999);
}

function ticks(from, to, step, offset = 0) {
  const found = [];
  for (let n = Math.ceil((from - offset) / step - 1e-9); n * step + offset <= to + 1e-9; n++) found.push(n * step + offset);
  return found;
}

function stroke(pen, colour, path, { dash = [], width = 1 } = {}) {
  pen.beginPath();
  path();
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "bevel" });
  pen.setLineDash(dash);
  pen.stroke();
}

function line(pen, colour, x1, y1, x2, y2, options) {
  stroke(pen, colour, () => (pen.moveTo(x1, y1), pen.lineTo(x2, y2)), options);
}

function write(pen, text, x, y, textAlign = "center", fillStyle = MUTED) {
  Object.assign(pen, { textAlign, fillStyle, textBaseline: "middle", font: "11px system-ui, sans-serif" });
  pen.fillText(text, x, y);
}

export class LinearView {
  constructor(plot) {
    this.plot = plot;
    this.reset();
  }

  reset() {
    this.show(...(this.plot.view ?? this.plot.range));
  }

  show(from, to) {
    const [low, high] = this.plot.range;
    const span = clamp(to - from, this.narrowest, high - low);
    this.from = clamp(from, low, high - span);
    this.to = this.from + span;
  }

  get narrowest() {
    const [low, high] = this.plot.range;
    return Math.min(high - low, Math.max(this.plot.whole ? 4 : 0, (4 * (high - low)) / this.plot.series[0].x.length));
  }

  xAt(pixel) {
    return this.from + ((pixel - this.left) / (this.right - this.left)) * (this.to - this.from);
  }

  zoom(factor, pixel = (this.left + this.right) / 2) {
    const at = this.xAt(pixel), by = Math.min(factor, (this.to - this.from) / this.narrowest);
    this.show(at - (at - this.from) / by, at + (this.to - at) / by);
  }

  move(pixels) {
    const by = this.from - this.xAt(this.left + pixels);
    this.show(this.from + by, this.to + by);
  }

  label(x) {
    const { angle } = this.plot;
    return figure(angle ? wrapped(Math.round((angle.start + angle.direction * x) * 1e4) / 1e4) : x, 6);
  }

  /** The sample nearest to the pointer. */
  reading(pixel) {
    const at = this.xAt(pixel), measured = this.plot.series.filter(({ style }) => style !== "fit").slice(0, PENS.length);
    return measured.map(({ x, y, name }, order) => {
      let index = Math.min(indexAt(x, at), x.length - 1);
      if (index > 0 && at - x[index - 1] < x[index] - at) index--;
      return `${order ? "" : `${this.plot.axis} ${this.label(x[index])}: `}${name} ${figure(y[index], 4)} µm`;
    }).join(", ");
  }

  draw(pen, width, height) {
    const { plot, from, to } = this, top = 18, bottom = height - 34;
    const left = (this.left = 46), right = (this.right = width - 12);
    const kept = plot.series.map((series) => thinned(series, from, to, right - left));
    const [low, high] = this.extent(kept);
    const X = (x) => left + ((x - from) / (to - from)) * (right - left);
    const Y = (y) => bottom - ((y - low) / (high - low)) * (bottom - top);

    for (const band of plot.bands ?? []) {
      const [start, end] = [band.from, band.to].map((x) => clamp(X(x), left, right));
      pen.fillStyle = band.levels ? SHADE : RANGE;
      pen.fillRect(start, top, end - start, bottom - top);
      for (const level of band.levels ?? []) if (level > low && level < high) line(pen, ALERT, start, Y(level), end, Y(level));
    }
    for (const y of ticks(low, high, stepFor(high - low, (bottom - top) / 30))) {
      line(pen, GRID, left, Y(y), right, Y(y));
      write(pen, figure(y), left - 6, Y(y), "right");
    }
    for (const x of this.xTicks((right - left) / 55)) {
      line(pen, GRID, X(x), top, X(x), bottom);
      write(pen, this.label(x), X(x), bottom + 11);
    }
    write(pen, "µm", left - 6, 7, "right");
    write(pen, plot.axis, (left + right) / 2, height - 7);
    for (const mark of (plot.marks ?? []).filter(({ at }) => at >= from && at <= to)) {
      const colour = plot.angle ? ALERT : MUTED;
      line(pen, colour, X(mark.at), top - 3, X(mark.at), bottom, { dash: [2, 3] });
      write(pen, mark.text, clamp(X(mark.at), left + 35, right - 30), 7, "center", colour);
    }

    pen.beginPath();
    pen.rect(left, top, right - left, bottom - top);
    pen.clip();
    for (const level of plot.levels ?? []) line(pen, MUTED, left, Y(level), right, Y(level), { dash: [5, 4] });
    // A limit that is out of view is named at the edge beyond which it lies.
    const atEdge = { above: 0, below: 0 };
    for (const { level, text, upper } of plot.limits ?? []) {
      if (level > high) write(pen, `▲ ${text}`, right - 4, top + 7 + 13 * atEdge.above++, "right", ALERT);
      else if (level < low) write(pen, `▼ ${text}`, right - 4, bottom - 7 - 13 * atEdge.below++, "right", ALERT);
      else {
        line(pen, ALERT, left, Y(level), right, Y(level), { width: 1.5 });
        write(pen, text, left + 4, clamp(Y(level) + (upper ? -8 : 9), top + 6, bottom - 6), "left", ALERT);
      }
    }
    plot.series.forEach(({ x, y, style, gap }, order) => {
      const bar = clamp(0.7 * (X(1) - X(0)), 1, 26), lifted = Math.max(gap ?? Infinity, (3 * (to - from)) / (right - left));
      const look = { bars: { width: bar }, fit: { dash: [5, 4] }, line: { width: kept[order].length > width ? 1 : 1.4 } }[style];
      stroke(pen, style === "fit" ? "#1b2128" : PENS[order % PENS.length], () => {
        kept[order].forEach((index, place) => {
          if (style === "bars") pen.moveTo(X(x[index]), Y(0));
          const lift = style !== "bars" && x[index] - x[kept[order][place - 1]] > lifted;
          pen[lift ? "moveTo" : "lineTo"](X(x[index]), Y(y[index]));
        });
      }, look);
    });
  }

  /** Of what is in view. Levels count only until one zooms in. */
  extent(kept) {
    const { plot, from, to } = this, [start, end] = plot.view ?? plot.range;
    const near = (plot.limits ?? []).filter(({ beyond }) => !beyond).map(({ level }) => level);
    const values = to - from > 0.99 * (end - start) ? [...(plot.levels ?? []), ...near] : [];
    plot.series.forEach(({ x, y, style }, order) => {
      if (style === "bars") values.push(0);
      for (const index of kept[order]) if (style === "fit" || (x[index] >= from && x[index] <= to)) values.push(y[index]);
    });
    const low = values.reduce((a, b) => Math.min(a, b), values[0] ?? 0), high = values.reduce((a, b) => Math.max(a, b), low);
    const margin = 0.06 * (high - low) || 0.5;
    return [low === 0 && high > 0 ? 0 : low - margin, high + margin];
  }

  xTicks(count) {
    const { angle, whole } = this.plot, span = this.to - this.from;
    let step = Math.max(whole ? 1 : 0, stepFor(span, count));
    if (angle && step > 10) step = [15, 30, 45, 90, 180].find((each) => each >= span / count) ?? 360 * Math.ceil(span / count / 360);
    return ticks(this.from, this.to, step, angle ? -angle.direction * angle.start : 0);
  }
}

/** The deciding revolutions, with the tester's 0° at the top and its count running clockwise. */
export class PolarView {
  constructor(plot) {
    this.plot = plot;
    const [{ y }] = plot.series;
    const values = plot.polar.flatMap((turn) => thinned(plot.series[0], 360 * turn, 360 * turn + 360, 1).map((index) => y[index]));
    [this.low, this.high] = [Math.min(...values), Math.max(...values)];
    this.reset();
  }

  reset() {
    Object.assign(this, { scale: 1, dx: 0, dy: 0 });
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const by = clamp(this.scale * factor, 1, 64) / this.scale;
    this.scale *= by;
    this.move((this.dx - x + this.width / 2) * (by - 1), (this.dy - y + this.height / 2) * (by - 1));
  }

  move(dx, dy) {
    const reach = (this.scale * Math.min(this.width, this.height)) / 2 * Math.min(1, this.scale - 1);
    [this.dx, this.dy] = [clamp(this.dx + dx, -reach, reach), clamp(this.dy + dy, -reach, reach)];
  }

  reading() {
    return "";
  }

  draw(pen, width, height) {
    Object.assign(this, { width, height });
    const { plot, low, high } = this, [series] = plot.series;
    const cx = width / 2 + this.dx, cy = height / 2 + this.dy, outer = this.scale * (Math.min(width, height) / 2 - 24);
    const radius = (value) => outer * (0.4 + (0.57 * (value - low)) / (high - low));
    const radians = (degrees) => ((degrees - 90) * Math.PI) / 180;
    const bearing = (turned) => radians(plot.angle.start + plot.angle.direction * turned);
    const point = (angle, r) => [cx + r * Math.cos(angle), cy + r * Math.sin(angle)];

    const [band] = plot.bands;
    pen.beginPath();
    pen.moveTo(cx, cy);
    pen.arc(cx, cy, outer, bearing(band.from), bearing(band.to), plot.angle.direction < 0);
    pen.fillStyle = SHADE;
    pen.fill();
    for (let degrees = 0; degrees < 360; degrees += 30) {
      line(pen, GRID, cx, cy, ...point(radians(degrees), outer));
      write(pen, `${degrees}°`, ...point(radians(degrees), outer + 13));
    }
    for (const value of ticks(low, high, stepFor(high - low, 4 * this.scale))) {
      stroke(pen, GRID, () => pen.arc(cx, cy, radius(value), 0, 2 * Math.PI));
      write(pen, `${figure(value)} µm`, cx + 3, cy - radius(value), "left");
    }
    plot.polar.forEach((turn, order) => stroke(pen, PENS[order], () => {
      let before = null, wasSeen = false;
      for (const index of thinned(series, 360 * turn, 360 * turn + 360, 900 * this.scale)) {
        const here = point(bearing(series.x[index]), radius(series.y[index]));
        const seen = Math.abs(here[0] - width / 2) < width && Math.abs(here[1] - height / 2) < height;
        if (seen && !wasSeen && before) pen.moveTo(...before);
        if (seen || wasSeen) pen.lineTo(...here);
        [before, wasSeen] = [here, seen];
      }
    }));
    for (const { at } of plot.marks) {
      line(pen, ALERT, ...point(bearing(at), 0.3 * outer), ...point(bearing(at), outer), { dash: [2, 3] });
    }
  }
}
