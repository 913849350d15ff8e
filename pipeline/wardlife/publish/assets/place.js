// The chosen place's figure, and what to know in reading it.

import { addressOf } from "./address.js";
import {
  aside,
  BOLD,
  byId,
  element,
  fill,
  paragraph,
  placeLink,
  placeLinks,
  quiet,
  spaced,
  withBold,
} from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { intervalTable } from "./intervals.js";
import { _, decimal, inContext, plural } from "./language.js";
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
import { countOf, intervalText, nameInSentence, subject, valueWithUnit } from "./words.js";

/** Gives a place's level, its code unless that is also its name, and its number of areas. */
function kindOfPlace(place) {
  const values = { level: levelOf(place), code: data.codes[place] };
  const [hasCode, size] = [data.codes[place] !== data.names[place], areasIn(place).length];
  if (isArea(place)) return hasCode ? _("{Level} {code}.", values) : _("{Level}.", values);
  return hasCode
    ? plural("{Level} {code}, with {count} {area}.", "{Level} {code}, with {count} {area:plural}.", size, values)
    : plural("{Level}, with {count} {area}.", "{Level}, with {count} {area:plural}.", size, values);
}

function whereItIs(view) {
  const { place } = view;
  if (place === nation) {
    const code = data.codes[place];
    const size = plural("All {count} {area} together.", "All {count} {area:plural} together.", areaLevel.count);
    return aside(spaced(size, code !== "national" && _("Code: {code}.", { code })));
  }
  const holders = holdersOf(place)
    .filter((holder) => holder !== nation)
    .map((holder) => _("{Level}: {place}.", { level: levelOf(holder), place: placeLink(holder, view) }));
  return element("p", { id: "where" }, quiet(spaced(kindOfPlace(place), ...holders)));
}

function headlineFigure(view, figure) {
  if (figure.flags === null)
    return paragraph(_("{measure} is given only for {area:plural}.", { measure: view.indicator.title }));
  const interval = intervalText(figure);
  return paragraph(
    subject(view),
    element("br", {}),
    element("strong", { class: "figure", id: "place-figure" }, valueWithUnit(figure, view.indicator)),
    element("br", {}),
    interval && quiet(_("{confidence} confidence interval {interval}", { confidence: data.confidence, interval })),
  );
}

/** Says why the areas of a place that is too small for a figure can have one, or returns false if none has. */
function figuresWithin({ place, sex, indicator }) {
  const areas = isArea(place) ? [] : areasIn(place);
  const shown = areas.filter((area) => figureOf(indicator, area, sex).value !== null);
  const [own, theirs] = [place, shown[0]].map((each) => textAt(data.years, each));
  if (shown.length === 0 || own === theirs) return false;
  if (shown.length < areas.length || onePerFigure(areas, indicator).length > 1) {
    return _("That is for {period}. The figures for its {area:plural} use more years.", { period: own });
  }
  const figure = valueWithUnit(figureOf(indicator, shown[0], sex), indicator);
  return _(
    "That is for {period}. Over the longer period of {longer} there are enough, and the figure for the whole of {place} is {figure}. It is shown for each {area}.",
    { period: own, longer: theirs, place: data.names[place], figure },
  );
}

/** Gives the reason for one of a figure's flags, with what is known of its cause in this place. */
function reasonFor(view, flag) {
  const { place, sex, indicator } = view;
  const row = rowOf(place, sex);
  // The cause of an implausible figure is known only for the official one at birth, and for measures withheld with it.
  const particular = !indicator.model && data.reasons[flag]?.[row];
  const isShared = flag === "merged" && isPooled(place, indicator);
  return spaced(
    particular || data.flags[flag],
    isShared && _("Pooled with: {places}.", { places: placeLinks(pooledWith(place), view) }),
    flag === "below_minimum" && figuresWithin(view),
  );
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
              view.indicator.model && quiet(" ", inContext("a figure that is not modelled", "official")),
            ],
      figure: figureOf(standardFor(view.indicator, place), place, view.sex),
      chosen: place === view.place,
    }))
    .filter(({ figure }) => figure.flags !== null);
  const caption = element("span", { class: "unseen" }, _("{measure}, beside wider places", { measure: subject(view) }));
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
      element(
        "div",
        { id: "place-chart" },
        intervalTable({ caption, heading: _("Place"), unit: view.indicator.unit, rows }),
      ),
      isLonger &&
        aside(
          _("The figure for {place} is for {longer}. The others are for {period}.", {
            place: data.names[view.place],
            longer: own,
            period: wider,
          }),
        ),
    ]
  );
}

/** Words how a place's figure compares with that of a wider place, in the first such sentence or in the next. */
function verdictSentence({ wider, verdict }, position) {
  const values = { ...BOLD, place: nameInSentence(wider) };
  const first = {
    // Translators: the words between {bold} and {plain} are shown in bold, here and in other entries.
    higher: _("Allowing for chance, this is {bold}higher than{plain} the figure for {place}.", values),
    lower: _("Allowing for chance, this is {bold}lower than{plain} the figure for {place}.", values),
    similar: _("Allowing for chance, this is {bold}similar to{plain} the figure for {place}.", values),
  };
  const next = {
    higher: _("It is {bold}higher than{plain} the figure for {place}.", values),
    lower: _("It is {bold}lower than{plain} the figure for {place}.", values),
    similar: _("It is {bold}similar to{plain} the figure for {place}.", values),
  };
  return withBold((position === 0 ? first : next)[verdict]);
}

function verdictSentences({ place, sex, indicator: { comparisons } }) {
  return [...new Set([parentOf(place), nation])]
    .map((wider) => ({
      wider,
      verdict: textAt(comparisons[wider === nation ? "nation" : "parent"], rowOf(place, sex)),
    }))
    .filter(({ verdict }) => verdict)
    .map(verdictSentence);
}

/** Words a place's rank. A pool shares one, and has none if there is no other figure to rank it against. */
function rankSentence({ place, sex, indicator }) {
  const at = (name) => indicator.comparisons[name][rowOf(place, sex)];
  const [parent, sharing] = [parentOf(place), isPooled(place, indicator) ? pooledWith(place).length + 1 : 1];
  if (sharing > 1 && sharing === areasIn(parent).length) {
    return _("Its pool is the whole of {place}, so it has no rank there.", { place: data.names[parent] });
  }
  if (!(at("ranked") > sharing)) return null;
  const [rank, best, worst] = ["rank", "best", "worst"].map((name) => decimal(at(name)));
  const values = { rank, level: levelOf(place), place: nameInSentence(parent), pool: countOf(sharing, areaLevel) };
  return spaced(
    sharing > 1
      ? // Translators: {pool} is a number of places, such as "2 wards".
        plural(
          "The {pool} of its pool rank joint {rank} of {count} {area} in {place}, where 1 is the highest.",
          "The {pool} of its pool rank joint {rank} of {count} {area:plural} in {place}, where 1 is the highest.",
          at("ranked"),
          values,
        )
      : plural(
          "It ranks {rank} of {count} {level} in {place}, where 1 is the highest.",
          "It ranks {rank} of {count} {level:plural} in {place}, where 1 is the highest.",
          at("ranked"),
          values,
        ),
    best !== worst && _("The rank could well be anywhere from {best} to {worst}.", { best, worst }),
  );
}

function comparisonSentences(view) {
  return view.indicator.comparisons && paragraph(spaced(...verdictSentences(view), rankSentence(view)));
}

function deathsSentence(deaths, pooled) {
  if (deaths === null) {
    return pooled ? _("Deaths in its pool: withheld for confidentiality.") : _("Deaths: withheld for confidentiality.");
  }
  const number = decimal(deaths);
  return pooled ? _("Deaths in its pool: {number}.", { number }) : _("Deaths: {number}.", { number });
}

function countsSentence({ place, sex, indicator }) {
  if (indicator !== atBirth) return aside(indicator.description);
  const [row, pooled] = [rowOf(place, sex), isPooled(place, atBirth)];
  const number = decimal(data.personYears[row]);
  return aside(
    spaced(
      _("Years used: {period}.", { period: textAt(data.years, place) }),
      pooled
        ? _("Population in its pool summed over those years: {number}.", { number })
        : _("Population summed over those years: {number}.", { number }),
      deathsSentence(data.deaths[row], pooled),
    ),
  );
}

function tallyOfAreas({ place, indicator }) {
  const { comparisons, model } = indicator;
  if (isArea(place) || comparisons === null) return null;
  const isParent = place !== nation && levelOf(place) === parentLevel;
  return tallyTable({
    caption: isParent
      ? _("{place}: {area:plural} compared with the {parent}", { place: data.names[place] })
      : _("{place}: {area:plural} compared with {nation}", { place: data.names[place] }),
    place,
    figures: indicator,
    verdicts: comparisons[isParent ? "parent" : "nation"],
    words: ["higher", "similar", "lower"],
    model,
  });
}

export function showPlace(view) {
  const figure = figureOf(view.indicator, view.place, view.sex);
  const place = data.names[view.place];
  const link = element("a", { id: "permalink", href: addressOf(view) }, _("Link to {place}", { place }));
  fill(
    byId("place"),
    view.unknown && element("p", { class: "caution" }, unknownCodeNote(view)),
    element("h3", { id: "place-name", tabindex: "-1" }, place),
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
  byId("announcement").textContent = _("{place}. {measure}: {figure}.", {
    place,
    measure: subject(view),
    figure: valueWithUnit(figure, view.indicator),
  });
}
