// Everything about the chosen place.

import { byId, columnHeading, dataTable, element, fill, paragraph, placeLink, quiet } from "./elements.js";
import { figureCell, intervalTable } from "./intervals.js";
import {
  addressOf,
  atBirth,
  data,
  figureOf,
  isPooled,
  levelOf,
  nation,
  placesWhere,
  pooledWith,
  rowOf,
  textAt,
} from "./release.js";
import { revisionSentence } from "./revisions.js";
import { capitalised, decimal, intervalText, subject, valueWithUnit } from "./words.js";

/** The place, its parent and the nation. */
function lineage(place) {
  return place === nation ? [place] : [place, ...lineage(data.parents[place])];
}

function whereItIs(view) {
  if (view.place === nation) return paragraph(quiet("All areas together. Search for an area to see its figures."));
  return paragraph(quiet(data.codes[view.place], ", in ", placeLink(data.parents[view.place], view)));
}

function headlineFigure(view, figure) {
  if (figure.flags === null) return paragraph(`${view.indicator.title} is given for single areas only.`);
  const interval = intervalText(figure);
  return paragraph(
    subject(view),
    element("br", {}),
    element("strong", { class: "figure", id: "place-figure" }, valueWithUnit(figure, view.indicator)),
    element("br", {}),
    interval && quiet(`${data.level} confidence interval ${interval}`),
  );
}

function besideWiderAreas(view) {
  const rows = lineage(view.place)
    .map((place) => ({
      label: place === view.place ? data.names[place] : placeLink(place, view),
      figure: figureOf(view.indicator, place, view.sex),
      chosen: place === view.place,
    }))
    .filter(({ figure }) => figure.flags !== null);
  const caption = element("span", { class: "unseen" }, `${subject(view)}, beside wider areas`);
  const worthDrawing = rows.length > 1 && rows.slice(0, -1).some(({ figure }) => figure.value !== null);
  return worthDrawing && intervalTable({ caption, heading: "Area", unit: view.indicator.unit, rows });
}

function comparisonSentences({ place, sex, indicator }) {
  if (indicator !== atBirth || data.comparisons === null) return null;
  const row = rowOf(place, sex);
  const { rank, best, worst, ranked } = data.comparisons;
  const verdictOn = (wider, name) => {
    const verdict = textAt(data.comparisons[wider], row);
    return verdict && [element("strong", {}, verdict), verdict === "similar" ? " to " : " than ", name];
  };
  const [first, second] = [
    levelOf(place) === "area" && verdictOn("parent", `that for ${data.names[data.parents[place]]}`),
    verdictOn("nation", "the national figure"),
  ].filter(Boolean);
  const range = best[row] === worst[row] ? "" : `, but could well be anywhere from ${best[row]} to ${worst[row]}`;
  return paragraph(
    first && ["Allowing for chance, this is ", first, second && [" and ", second], ". "],
    ranked[row] > 1 && `It ranks ${decimal(rank[row])} of ${decimal(ranked[row])}, where 1 is the highest${range}.`,
  );
}

function countsSentence(view) {
  if (view.indicator !== atBirth) return paragraph(quiet(view.indicator.description));
  const row = rowOf(view.place, view.sex);
  const years = [...new Set(textAt(data.years, view.place).split(" to "))].join(" to ");
  const deaths = data.deaths[row] === null ? "withheld" : decimal(data.deaths[row]);
  return paragraph(quiet(`Years used: ${years}. Person-years: ${decimal(data.personYears[row])}. Deaths: ${deaths}.`));
}

function poolSentence(view) {
  if (!isPooled(view.place, view.indicator)) return null;
  const links = pooledWith(view.place).map((other, position) => [position > 0 && ", ", placeLink(other, view)]);
  return paragraph(element("strong", {}, "Pooled with: "), links, ".");
}

function flagList(heading, flags) {
  const items = flags.map((flag) => element("li", {}, data.flags[flag]));
  return items.length > 0 && [element("h4", {}, heading), element("ul", {}, items)];
}

function flagLists({ flags }) {
  const reasons = (flags ?? []).filter((flag) => data.withholding.includes(flag));
  const others = (flags ?? []).filter((flag) => !reasons.includes(flag));
  return [flagList("Why there is no figure", reasons), flagList("Notes on this area", others)];
}

/** For a parent or the nation: how many of its areas differ from it. */
function tallyOfAreas({ place, indicator }) {
  if (levelOf(place) === "area" || indicator !== atBirth || data.comparisons === null) return null;
  const areas = placesWhere((each) => levelOf(each) === "area" && lineage(each).includes(place));
  const verdicts = data.comparisons[place === nation ? "nation" : "parent"];
  const rows = ["higher", "similar", "lower", null].map((verdict) => {
    const counts = data.sexes.map(
      (sex) => areas.filter((area) => textAt(verdicts, rowOf(area, sex)) === verdict).length,
    );
    const cells = counts.map((count) => element("td", { class: "number" }, decimal(count)));
    const heading = element("th", { scope: "row" }, capitalised(verdict ?? "withheld or not compared"));
    return (verdict !== null || counts.some(Boolean)) && element("tr", {}, heading, cells);
  });
  return [
    dataTable(`Areas compared with ${data.names[place]}`, [columnHeading("Number that are"), sexHeadings()], rows),
    paragraph(quiet(`Chance alone would make about ${data.byChance} of areas higher or lower.`)),
  ];
}

function sexHeadings() {
  return data.sexes.map((sex) => columnHeading(capitalised(data.people[sex]), "number"));
}

function everyMeasure({ place }) {
  const rows = data.indicators
    .map((indicator) => ({ indicator, figures: data.sexes.map((sex) => figureOf(indicator, place, sex)) }))
    .filter(({ figures }) => figures[0].flags !== null)
    .map(({ indicator, figures }) =>
      element("tr", {}, element("th", { scope: "row" }, indicator.title), figures.map(figureCell)),
    );
  const headings = sexHeadings();
  const caption = ["Every measure ", quiet(`(${data.level} interval)`)];
  return rows.length * headings.length > 1 && dataTable(caption, [columnHeading("Measure"), headings], rows);
}

export function showPlace(view) {
  const figure = figureOf(view.indicator, view.place, view.sex);
  const link = element("a", { id: "permalink", href: addressOf(view) }, `Link to ${data.names[view.place]}`);
  fill(
    byId("place"),
    view.unknown && element("p", { class: "caution" }, `No area in this release has the code ${view.unknown}.`),
    element("h3", { id: "place-name", tabindex: "-1" }, data.names[view.place]),
    whereItIs(view),
    headlineFigure(view, figure),
    besideWiderAreas(view),
    comparisonSentences(view),
    poolSentence(view),
    countsSentence(view),
    flagLists(figure),
    view.indicator === atBirth && revisionSentence(rowOf(view.place, view.sex)),
    everyMeasure(view),
    tallyOfAreas(view),
    view.place !== nation && element("p", { class: "screen-only" }, link),
  );
  byId("announcement").textContent =
    `${data.names[view.place]}. ${subject(view)}: ${valueWithUnit(figure, view.indicator)}.`;
}
