// A table of figures, each drawn on its confidence interval, on one scale.

import { columnHeading, dataTable, element, quiet } from "./elements.js";
import { Footnotes } from "./footnotes.js";
import { _, capitalised, decimal } from "./language.js";
import { data } from "./release.js";
import { intervalButtons } from "./saved-charts.js";
import { scaleFor } from "./scales.js";
import { intervalText, valueText } from "./words.js";

export const INTERVAL_LABEL = _("{confidence} interval", { confidence: data.confidence });

function mark(kind, scale, from, to = null, text = "") {
  const made = element("span", { class: kind }, text);
  made.style.left = `${scale.percent(from)}%`;
  if (to !== null) made.style.width = `${scale.percent(to) - scale.percent(from)}%`;
  return made;
}

function drawing(marks) {
  return element("div", { class: "scale", "aria-hidden": "true" }, marks);
}

function plotCell({ value, lower, upper }, scale, reference, bars) {
  const marks = [
    scale.ticks.map((tick) => mark("gridline", scale, tick)),
    value !== null && bars && mark("bar", scale, Math.min(value, 0), Math.max(value, 0)),
    reference !== null && mark("reference", scale, reference),
    lower !== null && mark("whisker", scale, lower, upper),
    value !== null && !bars && mark("dot", scale, value),
  ];
  return element("td", { class: "plot" }, drawing(marks));
}

export function figureCell(figure, marks = null) {
  const interval = intervalText(figure);
  const value = element(figure.value === null ? "span" : "strong", {}, valueText(figure));
  return element("td", { class: "number" }, value, marks, " ", interval && quiet(`(${interval})`));
}

/**
 * Each row is { label, figure, chosen, kind, below }, { group } to head those after it, or { gap } to say what is left
 * out. `before` and `after` are further columns, each { heading, kind, content(row) }. `reference` is a figure to draw
 * as a dashed line.
 * With `bars`, figures are drawn from zero. The scale has at most so many `steps`.
 * The caveats of the figures follow the table.
 */
export function intervalTable({
  caption,
  heading,
  unit,
  rows,
  reference,
  bars = false,
  steps = 4,
  before = [],
  after = [],
}) {
  const scale = scaleFor([...rows.map((row) => row.figure), reference].filter(Boolean), steps);
  const ticks = scale.ticks.map((tick) => mark("tick", scale, tick, null, decimal(tick, scale.decimals)));
  const headings = [
    ...before.map((column) => columnHeading(column.heading, column.kind)),
    columnHeading(heading),
    columnHeading([unit ? capitalised(unit) : _("Figure"), " ", quiet(`(${INTERVAL_LABEL})`)], "number"),
    columnHeading([element("span", { class: "unseen" }, _("Chart")), drawing(ticks)], "plot"),
    ...after.map((column) => columnHeading(column.heading, column.kind)),
  ];
  const notes = new Footnotes();
  const cells = (columns, row) => columns.map(({ kind, content }) => element("td", { class: kind }, content(row)));
  const across = (kind, content) =>
    element("tr", {}, element("td", { colspan: headings.length, class: kind }, content));
  const body = rows.map((row) => {
    if (!row.figure) return row.gap ? across("", quiet(row.gap)) : across("group", row.group);
    const kind = `${row.kind ?? ""} ${row.chosen ? "chosen" : ""}`;
    return element(
      "tr",
      row.chosen ? { class: kind, "aria-current": "true" } : { class: kind },
      cells(before, row),
      element("th", { scope: "row" }, row.label, notes.marks(row.figure), row.below),
      figureCell(row.figure),
      plotCell(row.figure, scale, reference?.value ?? null, bars),
      cells(after, row),
    );
  });
  const table = dataTable(caption, headings, body);
  table.classList.toggle("bars", bars);
  const parts = [table, notes.list()];
  return [parts, intervalButtons(parts, { rows, reference, bars })];
}
