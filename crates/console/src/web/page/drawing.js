// The module, a value against its limits, and the strip chart.
import { make, row, shape } from "./dom.js";
import { say } from "./words.js";

/** @import {Panel, Place, Sweep, Value, View} from "./station.js" */

/** The longer side of the module's drawing, and the room around it. */
const SIDE = 300;
const RIM = 18;
const SAME_PLACE = 0.002;
const STRIP = { width: 400, height: 100, left: 62, rim: 9, foot: 16, leastReadings: 20 };

/** @type {Record<string, string>} */
const SIGNS = { pass: "✓ ", fail: "✗ ", incomplete: "? " };

/** A row with its bar, and another where a number does not say it all. @param {Value} value */
export function valueRows(value) {
  const bar = make("div");
  if (value.scale) {
    const [zone, mark] = [make("i"), make("b")];
    Object.assign(zone.style, { left: `${100 * value.scale.from}%`, right: `${100 - 100 * value.scale.to}%` });
    mark.style.left = `${100 * value.scale.at}%`;
    bar.className = "bar";
    bar.append(zone, mark);
  }
  const rows = [row((SIGNS[value.verdict] ?? "") + say(value.id), [say(value.text), bar, say(value.limit)], value.verdict)];
  if (value.detail && value.verdict !== "pass") rows.push(make("tr", [make("td", [say(value.detail)], { colSpan: 4 })]));
  return rows;
}

/** The colour of a pattern that has only one. @param {string} pattern */
export function colourOf(pattern) {
  const [, name, level = "255"] = /^(white|black|gray|red|green|blue)(\d+)?$/.exec(pattern) ?? [];
  const channels = { white: [1, 1, 1], black: [0, 0, 0], gray: [1, 1, 1], red: [1, 0, 0], green: [0, 1, 0], blue: [0, 0, 1] }[name];
  if (channels) return `rgb(${channels.map((on) => on * Number(level)).join(" ")})`;
  return pattern.startsWith("#") ? pattern : "#fff";
}

/**
 * The module to scale, with its points and the place that is meant.
 * @param {View} view @param {?Place | undefined} place @param {?string | undefined} pattern
 */
export function moduleDrawing({ panel, points }, place, pattern) {
  const scale = SIDE / Math.max(panel.width_mm, panel.height_mm);
  const [width, height] = [panel.width_mm * scale, panel.height_mm * scale];
  const area = shape("rect", { class: "module", width, height, rx: panel.shape === "round" ? width / 2 : 0 });
  area.style.fill = colourOf(pattern ?? "");
  /** @param {Place} at */
  const isMeant = (at) => !!place && Math.hypot(at.x - place.x, at.y - place.y) < SAME_PLACE;
  /** @param {Place} at @param {string | number} name */
  const mark = (at, name) =>
    shape("g", { class: isMeant(at) ? "point wanted" : "point", "data-point": name, transform: `translate(${at.x * width} ${at.y * height})` }, [
      shape("circle", { r: isMeant(at) ? 16 : 12 }),
      shape("text", {}, [String(name)]),
    ]);
  const marks = points.map((point, index) => mark(point, index + 1));
  if (place && !points.some(isMeant)) marks.push(mark(place, "+"));
  const viewBox = `${-RIM} ${-RIM} ${width + 2 * RIM} ${height + 2 * RIM}`;
  return shape("svg", { viewBox, role: "img", "aria-label": say("The module, with its points") }, [area, ...marks]);
}

/** Where a drawing of the module was touched, as "X Y" from its top left. @param {MouseEvent} event @param {Element} drawing @param {Panel} panel */
export function millimetresAt(event, drawing, panel) {
  const box = drawing.querySelector(".module")?.getBoundingClientRect();
  if (!box) return "";
  const [across, down] = [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
  if (Math.min(across, down) < 0 || Math.max(across, down) > 1) return "";
  return `${(across * panel.width_mm).toFixed(1)} ${(down * panel.height_mm).toFixed(1)}`;
}

/**
 * Luminance against anything.
 * @param {[number, number][]} points Each as a share of the width, and in cd/m². @param {string} name @param {Element[]} foot
 */
function chart(points, name, foot = []) {
  const luminances = points.map(([, luminance]) => luminance);
  const [least, most] = [Math.min(...luminances), Math.max(...luminances)];
  // At least a percent is shown, so that a meter's last digit does not look like drift.
  const half = Math.max((most - least) / 2, 0.005 * most, 1e-4);
  const middle = (least + most) / 2;
  /** @param {number} share From -1 at the foot to 1 at the top. */
  const down = (share) => STRIP.height / 2 - share * (STRIP.height / 2 - STRIP.rim);
  const parts = [];
  for (const share of [-1, 0, 1]) {
    parts.push(shape("line", { x1: STRIP.left, x2: STRIP.width, y1: down(share), y2: down(share) }));
    if (points.length > 0) parts.push(shape("text", { x: STRIP.left - 6, y: down(share) }, [(middle + share * half).toPrecision(5)]));
  }
  const drawn = points.map(([share, luminance]) => [STRIP.left + share * (STRIP.width - STRIP.left - STRIP.rim), down((luminance - middle) / half)]);
  parts.push(shape("polyline", { points: drawn.join(" ") }), ...drawn.slice(-1).map(([cx, cy]) => shape("circle", { cx, cy, r: 3.5 })));
  const height = STRIP.height + (foot.length > 0 ? STRIP.foot : 0);
  return shape("svg", { viewBox: `0 0 ${STRIP.width} ${height}`, role: "img", "aria-label": say(name) }, [...parts, ...foot]);
}

/** @param {number[]} luminances */
export function stripChart(luminances) {
  const steps = Math.max(luminances.length - 1, STRIP.leastReadings);
  return chart(luminances.map((luminance, index) => [index / steps, luminance]), "Luminance, reading by reading");
}

/** @param {Sweep} sweep */
export function sweepChart({ heading, points }) {
  const values = points.map(([value]) => value);
  const [least, most] = values.length > 0 ? [Math.min(...values), Math.max(...values)] : [0, 0];
  /** @param {number} x @param {string} side @param {string} text */
  const label = (x, side, text) => shape("text", { x, y: STRIP.height + STRIP.foot / 2, class: side }, [text]);
  const foot = [label(STRIP.left, "start", String(least)), label((STRIP.left + STRIP.width) / 2, "middle", say(heading)), label(STRIP.width, "end", String(most))];
  return chart(points.map(([value, luminance]) => [(value - least) / (most - least || 1), luminance]), "Sweep", foot);
}
