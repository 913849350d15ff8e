// The chosen place's figure, and what to know in reading it.

import { addressOf } from "./address.js";
import { aside, byId, element, fill, paragraph, placeLink, quiet } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { intervalTable } from "./intervals.js";
import { everyMeasure, twoFigures } from "./measures.js";
import {
  areaLevel,
  areasIn,
  holdersOf,
  isArea,
  isPooled,
  levelOf,
  parentLevel,
  parentOf,
  pooledWith,
} from "./places.js";
import { atBirth, data, figureOf, nation, rowOf, standardFor, textAt } from "./release.js";
import { revisionSentence, unknownCodeNote } from "./revisions.js";
import { tallyTable } from "./tally.js";
import { capitalised, countOf, decimal, intervalText, subject, valueWithUnit } from "./words.js";

function whereItIs(view) {
  const { place } = view;
  if (place === nation) {
    const ownCode = data.codes[place] === "national" ? "" : ` Code: ${data.codes[place]}.`;
    return aside(`All ${countOf(areaLevel.count, areaLevel)} together.${ownCode}`);
  }
  const code = data.codes[place] === data.names[place] ? "" : ` ${data.codes[place]}`;
  const size = isArea(place) ? "" : `, with ${countOf(areasIn(place).length, areaLevel)}`;
  const holders = holdersOf(place)
    .filter((holder) => holder !== nation)
    .map((holder) => [` ${capitalised(levelOf(holder).one)}: `, placeLink(holder, view), "."]);
  return element("p", { id: "where" }, quiet(`${capitalised(levelOf(place).one)}${code}${size}.`, holders));
}

function headlineFigure(view, figure) {
  if (figure.flags === null) return paragraph(`${view.indicator.title} is given only for ${areaLevel.many}.`);
  const interval = intervalText(figure);
  return paragraph(
    subject(view),
    element("br", {}),
    element("strong", { class: "figure", id: "place-figure" }, valueWithUnit(figure, view.indicator)),
    element("br", {}),
    interval && quiet(`${data.confidence} confidence interval ${interval}`),
  );
}

/** Lists a figure's caveats, starting with any reasons for which it is withheld. */
function caveatList(view, figure) {
  const withholds = (flag) => data.withholding.includes(flag);
  const partners = () => pooledWith(view.place).map((other, at) => [at > 0 && ", ", placeLink(other, view)]);
  const items = caveatsOf(figure)
    .sort((a, b) => withholds(b) - withholds(a))
    .map((flag) => {
      const pool = flag === "merged" && isPooled(view.place, view.indicator) && [" Pooled with: ", partners(), "."];
      return element("li", {}, data.flags[flag], pool);
    });
  return items.length > 0 && element("ul", { id: "caveats", class: "caution caveat" }, items);
}

function besideWiderPlaces(view) {
  const rows = [view.place, ...holdersOf(view.place)]
    .map((place) => ({
      label:
        place === view.place
          ? data.names[place]
          : [
              placeLink(place, { ...view, indicator: standardFor(view.indicator, place) }),
              data.names[place] === data.codes[place] && quiet(` ${levelOf(place).one}`),
              view.indicator.model && quiet(" official"),
            ],
      figure: figureOf(standardFor(view.indicator, place), place, view.sex),
      chosen: place === view.place,
    }))
    .filter(({ figure }) => figure.flags !== null);
  const caption = element("span", { class: "unseen" }, `${subject(view)}, beside wider places`);
  const worthDrawing =
    figureOf(view.indicator, view.place, view.sex).flags &&
    rows.length > 1 &&
    rows.slice(0, -1).some(({ figure }) => figure.value !== null);
  // Its own caveats are just above.
  if (worthDrawing) rows[0].figure.flags = [];
  return worthDrawing && intervalTable({ caption, heading: "Place", unit: view.indicator.unit, rows });
}

function comparisonSentences({ place, sex, indicator: { comparisons } }) {
  if (comparisons === null) return null;
  const [row, parent] = [rowOf(place, sex), parentOf(place)];
  const { rank, best, worst, ranked } = comparisons;
  const verdictOn = (wider, name) => {
    const verdict = textAt(comparisons[wider], row);
    return verdict && [element("strong", {}, verdict), verdict === "similar" ? " to " : " than ", name];
  };
  const [first, second] = [
    parent !== nation && verdictOn("parent", `that for ${data.names[parent]}`),
    verdictOn("nation", "the national figure"),
  ].filter(Boolean);
  const among = `${countOf(ranked[row] ?? 0, levelOf(place))}${parent === nation ? "" : ` in its ${parentLevel.one}`}`;
  const range = best[row] === worst[row] ? "" : `, but could well be anywhere from ${best[row]} to ${worst[row]}`;
  return paragraph(
    first && ["Allowing for chance, this is ", first, second && [" and ", second], ". "],
    ranked[row] > 1 && `It ranks ${decimal(rank[row])} of ${among}, where 1 is the highest${range}.`,
  );
}

function countsSentence({ place, sex, indicator }) {
  if (indicator !== atBirth) return aside(indicator.description);
  const row = rowOf(place, sex);
  const deaths = data.deaths[row] === null ? "withheld for confidentiality" : decimal(data.deaths[row]);
  const whose = isPooled(place, atBirth) ? " in its pool" : "";
  const people = `Population${whose} summed over those years: ${decimal(data.personYears[row])}`;
  return aside(`Years used: ${textAt(data.years, place)}. ${people}. Deaths${whose}: ${deaths}.`);
}

function tallyOfAreas({ place, indicator }) {
  const { comparisons, model } = indicator;
  if (isArea(place) || comparisons === null) return null;
  const isParent = place !== nation && levelOf(place) === parentLevel;
  return tallyTable({
    caption: `${data.names[place]}: ${areaLevel.many} compared with the ${isParent ? parentLevel.one : "nation"}`,
    place,
    figures: indicator,
    verdicts: comparisons[isParent ? "parent" : "nation"],
    words: ["higher", "similar", "lower"],
    model,
  });
}

export function showPlace(view) {
  const figure = figureOf(view.indicator, view.place, view.sex);
  const link = element("a", { id: "permalink", href: addressOf(view) }, `Link to ${data.names[view.place]}`);
  fill(
    byId("place"),
    view.unknown && element("p", { class: "caution" }, unknownCodeNote(view)),
    element("h3", { id: "place-name", tabindex: "-1" }, data.names[view.place]),
    whereItIs(view),
    headlineFigure(view, figure),
    caveatList(view, figure),
    comparisonSentences(view),
    twoFigures(view),
    besideWiderPlaces(view),
    countsSentence(view),
    view.indicator === atBirth && revisionSentence(view),
    view.place !== nation && element("p", { class: "screen-only" }, link),
  );
  fill(byId("measures"), everyMeasure(view));
  fill(byId("tally"), tallyOfAreas(view));
  byId("announcement").textContent =
    `${data.names[view.place]}. ${subject(view)}: ${valueWithUnit(figure, view.indicator)}.`;
}
