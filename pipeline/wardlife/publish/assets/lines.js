// Figures over time: the first line with a band for its interval, and others to set it against.

import { aside, columnHeading, dataTable, element, spaced } from "./elements.js";
import { caveatsOf, Footnotes } from "./footnotes.js";
import { figureCell, INTERVAL_LABEL } from "./intervals.js";
import { _, decimal, inContext, listed } from "./language.js";
import { data } from "./release.js";
import { withLineButtons } from "./saved-charts.js";
import { scaleFor } from "./scales.js";
import { yearRuns } from "./words.js";

const LINE_KINDS = ["own", "near", "far"];
const INSET = { left: 38, right: 20, top: 8, bottom: 26 };
const YEAR_WIDTH = 48;

function svg(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.flat(Number.POSITIVE_INFINITY).filter(Boolean));
  return made;
}

/** Splits a line's points into unbroken runs. A run ends where a figure is withheld. */
function runsOf(points, name) {
  const runs = [[]];
  for (const point of points) point[name] === null ? runs.push([]) : runs.at(-1).push(point);
  return runs.filter((run) => run.length > 0);
}

/** Lists the caveats that only some points have. One that every point has, such as being pooled, marks none out. */
function passingCaveats(points) {
  const lasting = (flag) => points.every((point) => caveatsOf(point).includes(flag));
  return [...new Set(points.flatMap(caveatsOf))].filter((flag) => !lasting(flag));
}

function plot(lines, width, label, zero) {
  const years = lines[0].points.map(({ year }) => year);
  const height = Math.round(Math.max(width * 0.52, 220));
  const [own, ...others] = lines;
  const extent = [...own.points, ...others.flatMap(({ points }) => points.map(({ value }) => ({ value })))];
  const scale = scaleFor(zero ? [...extent, { value: 0 }] : extent);
  const [right, bottom] = [width - INSET.right, height - INSET.bottom];
  const step = (right - INSET.left - 8) / Math.max(years.at(-1) - years[0], 1);
  const x = (year) => INSET.left + 8 + (year - years[0]) * step;
  const y = (value) => bottom - (scale.percent(value) / 100) * (bottom - INSET.top);
  const through = (run, name) => run.map((point) => `${x(point.year).toFixed(1)},${y(point[name]).toFixed(1)}`);
  const passing = passingCaveats(own.points);
  const dot = (point, radius) => {
    const marked = radius > 2 && caveatsOf(point).some((flag) => passing.includes(flag));
    return svg("circle", { cx: x(point.year), cy: y(point.value), r: radius + marked, class: marked ? "marked" : "" });
  };
  const every = Math.ceil(YEAR_WIDTH / step);
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label, class: "lines" },
    scale.ticks.map((tick) => [
      svg("path", { class: tick === 0 ? "zero" : "grid", d: `M${INSET.left} ${y(tick)}H${right}` }),
      svg("text", { x: INSET.left - 5, y: y(tick) + 4, "text-anchor": "end" }, decimal(tick, scale.decimals)),
    ]),
    years
      .filter((year) => (years.at(-1) - year) % every === 0)
      .map((year) => svg("text", { x: x(year), y: height - 7, "text-anchor": "middle" }, String(year))),
    runsOf(own.points, "lower").map((run) =>
      svg("polygon", { class: "band", points: [...through(run, "lower"), ...through(run, "upper").reverse()] }),
    ),
    lines.toReversed().map(({ points, kind }) =>
      svg(
        "g",
        { class: kind },
        runsOf(points, "value").map((run) => [
          svg("polyline", { points: through(run, "value") }),
          (kind === "own" || run.length === 1) && run.map((point) => dot(point, kind === "own" ? 3 : 2)),
        ]),
      ),
    ),
  );
}

function lineKey(lines) {
  const swatch = (kind, ...marks) =>
    svg("svg", { viewBox: "0 0 30 14", class: `lines ${kind}`, "aria-hidden": "true" }, marks);
  const stroke = () => svg("polyline", { points: "0,7 30,7" });
  return element(
    "ul",
    { class: "key" },
    lines.map(({ name, kind }) => element("li", {}, swatch(kind, stroke()), name)),
    element("li", {}, swatch("", svg("rect", { class: "band", width: 30, height: 14 })), INTERVAL_LABEL),
  );
}

function caveatSentences(points) {
  const passing = passingCaveats(points);
  const lasting = caveatsOf(points[0]).filter((flag) => !passing.includes(flag));
  const sentence = (flag) => {
    const concerned = points.filter((point) => caveatsOf(point).includes(flag));
    const values = { years: listed(yearRuns(concerned.map(({ year }) => year))), note: data.flags[flag] };
    return concerned.some(({ value }) => value !== null)
      ? _("Open dots at {years}: {note}", values)
      : _("No figure at {years}: {note}", values);
  };
  return [...lasting.map((flag) => data.flags[flag]), ...passing.map(sentence)];
}

function numbersBehind(caption, lines, periodAt) {
  const notes = new Footnotes();
  const rows = lines[0].points.map(({ year }, position) => {
    const cells = lines.map(({ points }) => figureCell(points[position], notes.marks(points[position])));
    return element("tr", {}, element("th", { scope: "row" }, periodAt(year)), cells);
  });
  const headings = [
    columnHeading(inContext("heading of a column of periods", "Years")),
    lines.map(({ name }) => columnHeading(name, "number")),
  ];
  const table = dataTable(element("span", { class: "unseen" }, caption), headings, rows);
  return element("details", { class: "screen-only" }, element("summary", {}, _("The figures")), table, notes.list());
}

/**
 * Draws a chart of `lines`, each { name, points }, with the nation's last. Every line has a point for each
 * of the same years. With `zero`, the scale includes zero.
 */
export function lineChart({ caption, lines, container, periodAt, zero = false }) {
  const kindAt = (position) => LINE_KINDS[position > 0 && position === lines.length - 1 ? 2 : position];
  const drawn = lines
    .map((line, position) => ({ ...line, kind: kindAt(position) }))
    .filter(({ points }) => points.some(({ value }) => value !== null));
  if (drawn[0]?.kind !== "own") return null;
  const width = Math.min(Math.max(container.parentNode.clientWidth, 280), 560);
  const last = drawn[0].points.at(-1).year;
  const middle =
    periodAt(last) === String(last)
      ? ""
      : _("Each point is at the middle of its period: {year} is {period}.", { year: last, period: periodAt(last) });
  const figure = element(
    "figure",
    {},
    element("figcaption", {}, caption),
    plot(drawn, width, _("{caption}. A table of the figures follows.", { caption }), zero),
    lineKey(drawn),
    aside(spaced(middle, ...caveatSentences(drawn[0].points))),
    numbersBehind(caption, drawn, periodAt),
  );
  return withLineButtons(figure, drawn);
}
