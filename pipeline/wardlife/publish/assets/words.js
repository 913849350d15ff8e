// Figures as text.

import { decimal } from "./language.js";
import { data } from "./release.js";

export function signed(value, decimals) {
  return `${value > 0 ? "+" : ""}${decimal(value, decimals)}`;
}

export function valueText({ value, decimals, flags }) {
  if (value !== null) return decimal(value, decimals);
  return flags === null ? "Not available" : "Withheld";
}

export function valueWithUnit(figure, { unit }) {
  return `${valueText(figure)} ${figure.value === null ? "" : unit}`.trim();
}

/** Formats an interval, never as "75.7 to 75.7". Limits have more decimals where needed, if the release has them. */
export function intervalText({ lower, upper, decimals, limitDecimals = decimals }) {
  if (lower === null) return "";
  if (lower === upper) return `less than ${decimal(10 ** -decimals, decimals)} wide`;
  return `${decimal(lower, limitDecimals)} to ${decimal(upper, limitDecimals)}`;
}

export function countOf(count, level) {
  return `${decimal(count)} ${count === 1 ? level.one : level.many}`;
}

/** Words sorted years as consecutive runs, such as ["2003 to 2005", "2009"]. */
export function yearRuns(years) {
  const ends = years.filter((year) => !years.includes(year + 1));
  const starts = years.filter((year) => !years.includes(year - 1));
  return starts.map((start, run) => (start === ends[run] ? `${start}` : `${start} to ${ends[run]}`));
}

/** Fills each `{name}` of a sentence with a text or an element, and returns the pieces. */
export function filledIn(template, values) {
  return template.split(/\{(\w+)\}/).map((piece, position) => (position % 2 === 1 ? values[piece] : piece));
}

export function subject({ indicator, sex }) {
  return `${indicator.title}, ${data.people[sex]}`;
}
