// Small helpers for the SVG plots. Text only ever goes in as text.

const INK = "#1c2430";
const GHOST = "#b9c0ca"; // no correction, behind the chosen one
const RADIANS = Math.PI / 180;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const wrap = (value, period) => ((value % period) + period) % period;
const linear = (low, high, from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);

function number(value, digits = 0) {
  const text = Math.abs(value).toFixed(digits);
  return value < 0 && Number(text) > 0 ? `−${text}` : text;
}

const metres = (value, digits = 2) => (Number.isFinite(value) ? `${number(value, digits)} m` : "–");

function clockTime(hours) {
  const minutes = wrap(Math.round(hours * 60), 1440);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

/** Round values from `low` to `high`, at most `most` steps apart, each with its label. */
function ticks(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((size) => size * power).find((size) => (high - low) / size <= most);
  const found = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) {
    found.push([count * step, number(count * step, step < 1 ? 1 + (step < 0.1) : 0)]);
  }
  return found;
}

/** A size that holds all but the wildest of the values. */
function reach(values, share = 0.98) {
  const sizes = new Float64Array(values.map(Math.abs)).sort();
  return sizes[Math.floor(share * (sizes.length - 1))] ?? 0;
}

const sizes = new Map(); // of each plot, measured once for each size of the window

/** An emptied SVG element, whose units follow the page's font size. */
class Plot {
  constructor(id, description) {
    this.svg = byId(id);
    if (!sizes.has(id)) {
      const unit = parseFloat(getComputedStyle(document.documentElement).fontSize) / 16;
      const box = this.svg.getBoundingClientRect();
      sizes.set(id, [box.width / unit, box.height / unit]);
    }
    [this.width, this.height] = sizes.get(id);
    this.svg.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
    if (description) this.svg.setAttribute("aria-label", description);
    this.svg.replaceChildren();
  }

  add(tag, attributes, parent = this.svg) {
    const element = document.createElementNS(this.svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return parent.appendChild(element);
  }

  text(x, y, words, style = "", more = {}) {
    this.add("text", { x, y, class: style, ...more }).textContent = words;
  }

  line(x1, y1, x2, y2, more = { class: "grid" }) {
    this.add("line", { x1, y1, x2, y2, ...more });
  }

  circle(cx, cy, r, more, tip) {
    const element = this.add("circle", { cx, cy, r, ...more });
    if (tip) this.add("title", {}, element).textContent = tip;
    return element;
  }

  /** Many small dots as one path. */
  dots(points, colour, opacity) {
    const d = points.map(([x, y]) => `M${x.toFixed(1)} ${y.toFixed(1)}h0`).join("");
    this.add("path", { d, stroke: colour, "stroke-width": 3.5, "stroke-linecap": "round", opacity });
  }

  /** Level grid lines with their labels at the left. */
  levels(values, y, left, right) {
    for (const [value, label] of values) {
      this.line(left, y(value), right, y(value), { class: value === 0 ? "zero" : "grid" });
      this.text(left - 5, y(value), label, "end");
    }
  }

  message(words) {
    this.text(this.width / 2, this.height / 2, words, "strong halo");
  }
}

/** Between the colours `stops`, for a share from 0 to 1. */
function blend(stops, share) {
  const at = clamp(share, 0, 1) * (stops.length - 1), low = Math.min(Math.floor(at), stops.length - 2);
  return stops[low].map((part, i) => Math.round(part + (at - low) * (stops[low + 1][i] - part)));
}
