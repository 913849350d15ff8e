// Figures as text.

import { _, decimal, inContext, plural } from "./language.js";
import { data, nation } from "./release.js";

/** The label for each verdict on a difference or a change. */
export const VERDICT_LABELS = {
  higher: _("Higher"),
  similar: _("Similar"),
  lower: _("Lower"),
  rose: _("Rose"),
  fell: _("Fell"),
};

export function signed(value, decimals) {
  return `${value > 0 ? "+" : ""}${decimal(value, decimals)}`;
}

export function valueText({ value, decimals, flags }) {
  if (value !== null) return decimal(value, decimals);
  return flags === null ? _("Not available") : _("Withheld");
}

export function valueWithUnit(figure, { unit }) {
  const number = valueText(figure);
  return figure.value === null || !unit ? number : _("{number} {unit}", { number, unit });
}

/** Words the size of a difference in years, with no sign. One that was rounded to zero is "less than 0.1 years". */
export function sizeInYears(value, decimals) {
  const number = decimal(value === 0 ? 10 ** -decimals : Math.abs(value), decimals);
  return value === 0 ? _("less than {number} years", { number }) : _("{number} years", { number });
}

export function rangeText(lower, upper) {
  return inContext("limits of an interval", "{lower} to {upper}", { lower, upper });
}

/** Formats an interval, never as "75.7 to 75.7". Limits have more decimals where needed, if the release has them. */
export function intervalText({ lower, upper, decimals, limitDecimals = decimals }) {
  if (lower === null) return "";
  if (lower === upper) return _("less than {width} wide", { width: decimal(10 ** -decimals, decimals) });
  return rangeText(decimal(lower, limitDecimals), decimal(upper, limitDecimals));
}

export function countOf(count, level) {
  return plural("{count} {level}", "{count} {level:plural}", count, { level });
}

/** Words sorted years as consecutive runs, such as ["2003 to 2005", "2009"]. */
export function yearRuns(years) {
  const ends = years.filter((year) => !years.includes(year + 1));
  const starts = years.filter((year) => !years.includes(year - 1));
  return starts.map((start, run) =>
    start === ends[run] ? `${start}` : inContext("years", "{first} to {last}", { first: start, last: ends[run] }),
  );
}

/** Returns what a sentence calls a place. A nation that has no name is "the nation". */
export function nameInSentence(place) {
  return place === nation ? data.nationName : data.names[place];
}

export function subject({ indicator, sex }) {
  return _("{measure}, {people}", { measure: indicator.title, people: data.people[sex] });
}
