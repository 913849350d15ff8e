// The buttons that save each kind of chart, and the words that its image needs once it is away from the page.

import { byId } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { _, capitalised, listed } from "./language.js";
import { placesOf } from "./places.js";
import { identify, recordsOf } from "./records.js";
import { data, figureAt, figureOf, textAt } from "./release.js";
import { savingButtons } from "./saving.js";
import { valueText } from "./words.js";

function eitherOf(periods) {
  return listed([...new Set(periods.filter(Boolean))], { either: true });
}

/** Says which years some figures use. A series is described by its first and last. */
function yearsUsed(identities) {
  const periods = identities.map(({ period }) => period).filter(Boolean);
  if (identities[0].year === undefined) return _("Years used: {periods}", { periods: eitherOf(periods) });
  const ends = periods.flatMap((period) => data.saving.windows[period]);
  return _("Years used: {first} to {last}", { first: Math.min(...ends), last: Math.max(...ends) });
}

/** Says which years the earlier release used, on the page that compares two periods. */
function earlierYears(identities) {
  const periods = data.overTime && eitherOf(identities.map(({ place }) => textAt(data.old.years, place)));
  return periods && _("Compared with: {periods}", { periods });
}

/** Describes a chart of figures for `savingButtons`. Its sex, years and records follow from the figures' origins. */
function chartOf(parts, figures, { details = [], notes = [] } = {}) {
  const origins = figures.map(({ origin }) => origin).filter(Boolean);
  const identities = origins.map(identify);
  return {
    parts: parts.filter(Boolean),
    details: [
      ...details,
      capitalised(data.people[identities[0].sex]),
      yearsUsed(identities),
      earlierYears(identities),
    ].filter(Boolean),
    notes: notes.filter(Boolean),
    rows: recordsOf(origins),
  };
}

/** Lists the caveats that a table leaves to the text around it. */
function unstatedCaveats(figures) {
  const sentences = figures.flatMap((figure) => {
    const place = data.names[identify(figure.origin).place];
    return caveatsOf(figureAt(figure.origin.figures, figure.origin.position))
      .filter((flag) => !figure.flags?.includes(flag))
      .map((flag) => _("{place}: {note}", { place, note: data.flags[flag] }));
  });
  return [...new Set(sentences)];
}

function referenceNote(reference, figures) {
  if (!reference?.origin || reference.value === null) return null;
  const { place, indicator } = identify(reference.origin);
  const values = { place: data.names[place], figure: valueText(reference) };
  return indicator === identify(figures[0].origin).indicator
    ? _("The dashed line is {place}, at {figure}.", values)
    : _("The dashed line is the official figure for {place}, at {figure}.", values);
}

/** Makes the buttons for a table of intervals. `parts` are the table and its footnotes. */
export function intervalButtons(parts, { rows, reference, bars }) {
  return savingButtons(parts[0].caption.textContent, () => {
    const figures = rows.map(({ figure }) => figure).filter(Boolean);
    const key = bars
      ? _(
          "A bar to the left of the line is life lost, and one to the right is life gained. Among so many parts, those in grey could be chance, even if their interval leaves out zero.",
        )
      : _("Each dot is a figure and each bar its confidence interval. Where bars overlap, the order may be chance.");
    const notes = [key, referenceNote(reference, figures), ...unstatedCaveats(figures)];
    const details = bars ? [_("Parts of the gap in life expectancy at birth")] : [];
    return chartOf(parts, [...figures, reference ?? {}], { details, notes });
  });
}

/** Adds the buttons to a figure that draws `lines` over time, and returns the figure. */
export function withLineButtons(figure, lines) {
  const points = lines.flatMap((line) => line.points);
  const describe = () => chartOf([figure], points, { details: [lines[0].name] });
  figure.append(savingButtons(figure.querySelector("figcaption").textContent, describe));
  return figure;
}

/** Gives the map its buttons for a view and a shade. The data is for every place of the map's level, at any zoom. */
export function offerMapButtons({ mapLevel, sex }, shade) {
  const describe = () => {
    const figures = placesOf(mapLevel).map((place) => figureOf(shade.figures, place, sex));
    return chartOf([byId("map-figure")], figures, { details: [capitalised(mapLevel.many)] });
  };
  byId("map-figure").querySelector(".saving")?.remove();
  byId("map-figure").append(savingButtons(shade.caption, describe));
}
