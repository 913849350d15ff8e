// The chosen place's figure, and what to know in reading it.

import { addressOf } from "./address.js";
import { aside, byId, element, fill, paragraph, placeLink, quiet } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { intervalTable } from "./intervals.js";
import { capitalised, decimal } from "./language.js";
import { everyMeasure, twoFigures } from "./measures.js";
import {
  areaLevel,
  areasIn,
  holdersOf,
  isArea,
  isPooled,
  levelOf,
  onePerFigure,
  parentLevel,
  parentOf,
  pooledWith,
} from "./places.js";
import { atBirth, data, figureOf, nation, rowOf, standardFor, textAt } from "./release.js";
import { revisionSentence, unknownCodeNote } from "./revisions.js";
import { tallyTable } from "./tally.js";
import { countOf, filledIn, intervalText, subject, valueWithUnit } from "./words.js";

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

/** Says why the areas of a place that is too small for a figure can have one, or returns false if none has. */
function figuresWithin({ place, sex, indicator }) {
  const areas = isArea(place) ? [] : areasIn(place);
  const shown = areas.filter((area) => figureOf(indicator, area, sex).value !== null);
  const [own, theirs] = [place, shown[0]].map((each) => textAt(data.years, each));
  if (shown.length === 0 || own === theirs) return false;
  if (shown.length < areas.length || onePerFigure(areas, indicator).length > 1) {
    return ` That is for ${own}. The figures for its ${areaLevel.many} use more years.`;
  }
  const figure = valueWithUnit(figureOf(indicator, shown[0], sex), indicator);
  return ` That is for ${own}. Over the longer period of ${theirs} there are enough, and the figure for the whole of ${data.names[place]} is ${figure}. It is shown for each ${areaLevel.one}.`;
}

/** Gives the reason for one of a figure's flags, with what is known of its cause in this place. */
function reasonFor(view, flag) {
  const { place, sex, indicator } = view;
  const row = rowOf(place, sex);
  // The cause of an implausible figure is known only for the official one at birth, and for measures withheld with it.
  const particular = !indicator.model && data.reasons[flag]?.[row];
  const partners = () => pooledWith(place).map((other, at) => [at > 0 && ", ", placeLink(other, view)]);
  return [
    particular || data.flags[flag],
    flag === "merged" && isPooled(place, indicator) && filledIn(" Pooled with: {partners}.", { partners: partners() }),
    flag === "below_minimum" && figuresWithin(view),
  ];
}

/** Lists a figure's caveats, starting with any reasons for which it is withheld. */
function caveatList(view, figure) {
  const withholds = (flag) => data.withholding.includes(flag);
  const items = caveatsOf(figure)
    .sort((a, b) => withholds(b) - withholds(a))
    .map((flag) => element("li", {}, reasonFor(view, flag)));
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
  const [own, wider] = [view.place, nation].map((place) => textAt(data.years, place));
  const isLonger = own !== wider && figureOf(view.indicator, view.place, view.sex).flags?.includes("years_extended");
  return (
    worthDrawing && [
      intervalTable({ caption, heading: "Place", unit: view.indicator.unit, rows }),
      isLonger && aside(`The figure for ${data.names[view.place]} is for ${own}. The others are for ${wider}.`),
    ]
  );
}

const VERDICT_WORDS = { higher: "higher than", lower: "lower than", similar: "similar to" };

function verdictSentence({ place, sex, indicator: { comparisons } }) {
  const others = { parent: parentOf(place) !== nation && data.names[parentOf(place)], nation: data.nationName };
  const [first, second] = Object.entries(others)
    .map(([wider, name]) => ({ name, verdict: textAt(comparisons[wider], rowOf(place, sex)) }))
    .filter(({ name, verdict }) => name && verdict)
    .map(({ name, verdict }) => ({ name, verdict: element("strong", {}, VERDICT_WORDS[verdict]) }));
  if (!first) return null;
  const template = second
    ? "Allowing for chance, this is {verdict} the figure for {name} and {nextVerdict} that for {nextName}. "
    : "Allowing for chance, this is {verdict} the figure for {name}. ";
  return filledIn(template, { ...first, nextVerdict: second?.verdict, nextName: second?.name });
}

/** Words a place's rank. A pool shares one, and has none if there is no other figure to rank it against. */
function rankSentence({ place, sex, indicator }) {
  const at = (name) => indicator.comparisons[name][rowOf(place, sex)];
  const [parent, sharing] = [parentOf(place), isPooled(place, indicator) ? pooledWith(place).length + 1 : 1];
  if (sharing > 1 && sharing === areasIn(parent).length) {
    return `Its pool is the whole of ${data.names[parent]}, so it has no rank there.`;
  }
  if (!(at("ranked") > sharing)) return null;
  const [rank, among] = [decimal(at("rank")), countOf(at("ranked"), levelOf(place))];
  const where = parent === nation ? data.nationName : data.names[parent];
  const [best, worst] = [at("best"), at("worst")].map((each) => decimal(each));
  return [
    sharing > 1
      ? `The ${countOf(sharing, areaLevel)} of its pool rank joint ${rank} of ${among} in ${where}, where 1 is the highest.`
      : `It ranks ${rank} of ${among} in ${where}, where 1 is the highest.`,
    best !== worst && ` The rank could well be anywhere from ${best} to ${worst}.`,
  ];
}

function comparisonSentences(view) {
  return view.indicator.comparisons && paragraph(verdictSentence(view), rankSentence(view));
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
    caption: isParent
      ? `${data.names[place]}: ${areaLevel.many} compared with the ${parentLevel.one}`
      : `${data.names[place]}: ${areaLevel.many} compared with ${data.nationName}`,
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
