import { h, note } from "./dom.js";

const HEIGHT = 260;
const STYLES = 5;
const CHARACTER_WIDTH = 7;

// At most `most` round steps from 0 that reach `largest`.
export function roundSteps(largest, most) {
  const unit = 10 ** Math.floor(Math.log10(largest / most));
  const step = unit * ([1, 2, 5].find((factor) => most * factor * unit >= largest) ?? 10);
  return Array.from({ length: Math.ceil(largest / step) + 1 }, (_, at) => at * step);
}

export function compact(number) {
  if (number !== 0 && (number < 1e-3 || number >= 1e15)) return Number(number.toPrecision(2)).toExponential();
  return number.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
}

// A series has a `label` and `points`, each [x, y]. `marks(first, last, most)` gives the [x, text] of
// the labels along the bottom.
export function chart({ title, series, marks, axis, levelText = compact }) {
  const points = series.flatMap((each) => each.points);
  if (points.length === 0) return note("There is nothing to plot yet.");
  const width = document.querySelector("main").clientWidth - (innerWidth > 760 ? 38 : 26);
  const levels = roundSteps(Math.max(...points.map(([, y]) => y)) || 1, 5);
  const left = 12 + CHARACTER_WIDTH * Math.max(...levels.map((level) => levelText(level).length));
  const right = width - 24;
  const [first, last] = [Math.min, Math.max].map((pick) => pick(...points.map(([x]) => x)));
  const placeX = (x) => (last > first ? left + ((right - left) * (x - first)) / (last - first) : width / 2);
  const placeY = (y) => HEIGHT - 38 - ((HEIGHT - 48) * y) / levels.at(-1);
  const style = (at) => `series-${at % STYLES}`;
  return [
    h("svg", { width, height: HEIGHT, role: "img", "aria-label": title },
      levels.map((level) => [
        h("line", { x1: left, x2: right, y1: placeY(level), y2: placeY(level) }),
        h("text", { x: left - 8, y: placeY(level) + 4, "text-anchor": "end" }, levelText(level))]),
      marks(first, last, width < 480 ? 3 : 6).filter(([x]) => x >= first && x <= last).map(
        ([x, text]) => h("text", { x: placeX(x), y: HEIGHT - 21, "text-anchor": "middle" }, text)),
      h("text", { x: (left + right) / 2, y: HEIGHT - 4, "text-anchor": "middle" }, axis),
      series.map(({ points: own }, at) => (own.length === 1
        ? h("circle", { class: style(at), cx: placeX(own[0][0]), cy: placeY(own[0][1]), r: 4 })
        : h("polyline", { class: style(at), points: own.map(([x, y]) => `${placeX(x)},${placeY(y)}`).join(" ") })))),
    h("p", { class: "legend" }, series.map(({ label }, at) => h("span", { class: style(at) },
      h("svg", { width: 26, height: 8, "aria-hidden": true }, h("polyline", { points: "1,4 25,4" })), label))),
  ];
}
