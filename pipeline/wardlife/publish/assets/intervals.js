// A table of figures, each drawn as a dot on its confidence interval, on one scale.

import { columnHeading, dataTable, element, quiet } from "./elements.js";
import { data } from "./release.js";
import { capitalised, decimal, intervalText, valueText } from "./words.js";

const MOST_STEPS = 6;

/** It runs from the least figure or limit to the greatest, with ticks at round numbers. */
function scaleFor(figures) {
  const ends = figures.flatMap(({ value, lower, upper }) => [value, lower, upper]).filter((end) => end !== null);
  if (ends.length === 0) return { ticks: [] };
  const smallestStep = 10 ** -figures[0].decimals;
  const least = ends.reduce((a, b) => Math.min(a, b)) - smallestStep;
  const most = ends.reduce((a, b) => Math.max(a, b)) + smallestStep;
  const rough = Math.max((most - least) / MOST_STEPS, smallestStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((times) => times * power).find((size) => size >= rough);
  const first = Math.ceil(least / step);
  return {
    ticks: Array.from({ length: Math.floor(most / step) - first + 1 }, (_, tick) => (first + tick) * step),
    decimals: Math.max(0, -Math.floor(Math.log10(step))),
    percent: (value) => (100 * (value - least)) / (most - least),
  };
}

function mark(kind, scale, from, to = null, text = "") {
  const made = element("span", { class: kind }, text);
  made.style.left = `${scale.percent(from)}%`;
  if (to !== null) made.style.width = `${scale.percent(to) - scale.percent(from)}%`;
  return made;
}

function drawing(marks) {
  return element("div", { class: "scale", "aria-hidden": "true" }, marks);
}

function plotCell({ value, lower, upper }, scale, reference) {
  const marks = [
    scale.ticks.map((tick) => mark("gridline", scale, tick)),
    reference !== null && mark("reference", scale, reference),
    lower !== null && mark("whisker", scale, lower, upper),
    value !== null && mark("dot", scale, value),
  ];
  return element("td", { class: "plot" }, drawing(marks));
}

export function figureCell(figure) {
  const interval = intervalText(figure);
  const value = element(figure.value === null ? "span" : "strong", {}, valueText(figure));
  return element("td", { class: "number" }, value, " ", interval && quiet(`(${interval})`));
}

/**
 * Each row is { label, figure, chosen }, or { gap } to say what is left out. `before` and `after` are further
 * columns, each { heading, kind, content(row) }. `reference` is a figure to draw as a dashed line.
 */
export function intervalTable({ caption, heading, unit, rows, reference, before = [], after = [] }) {
  const figures = [...rows.map((row) => row.figure), reference].filter(Boolean);
  const scale = scaleFor(figures);
  const ticks = scale.ticks.map((tick) => mark("tick", scale, tick, null, decimal(tick, scale.decimals)));
  const headings = [
    ...before.map((column) => columnHeading(column.heading, column.kind)),
    columnHeading(heading),
    columnHeading([capitalised(unit || "figure"), " ", quiet(`(${data.level} interval)`)], "number"),
    columnHeading([element("span", { class: "unseen" }, "Chart"), drawing(ticks)], "plot"),
    ...after.map((column) => columnHeading(column.heading, column.kind)),
  ];
  const cells = (columns, row) => columns.map(({ kind, content }) => element("td", { class: kind }, content(row)));
  const body = rows.map((row) =>
    row.gap
      ? element("tr", {}, element("td", { colspan: headings.length }, quiet(row.gap)))
      : element(
          "tr",
          row.chosen ? { class: "chosen", "aria-current": "true" } : {},
          cells(before, row),
          element("th", { scope: "row" }, row.label),
          figureCell(row.figure),
          plotCell(row.figure, scale, reference?.value ?? null),
          cells(after, row),
        ),
  );
  return dataTable(caption, headings, body);
}
