// One place's entry on the page that compares two releases: its change, and all that is known of why.

import { addressOf } from "./address.js";
import { aside, element, paragraph, placeLink, quiet } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { capitalised, decimal, listed } from "./language.js";
import { areaLevel, isArea, levelOf, parentLevel, parentOf } from "./places.js";
import { data, entriesOf, figureAt, nation, rowOf, textAt } from "./release.js";
import { intervalText, signed, valueText } from "./words.js";

const changes = data.indicators[0];

function signedYears(stored) {
  return stored === 0 ? "0" : signed(stored / 10 ** changes.decimals, changes.decimals);
}

/** Returns the areas, other than `place`, whose codes a column gives for it. */
function areasNamedIn(column, place) {
  const codes = textAt(column, place)?.split(";") ?? [];
  const areas = codes.map((code) => data.codes.indexOf(code));
  return areas.filter((area) => area >= 0 && isArea(area) && area !== place);
}

/** Makes a sentence with links to some places where it has `{}`, or returns false if there are no places. */
function withLinks(sentence, places, view) {
  const [before, after] = sentence.split("{}");
  const links = places.map((place, position) => [position > 0 && ", ", placeLink(place, view)]);
  return places.length > 0 && [before, links, after];
}

function isListed(place) {
  return place < levelOf(place).first + levelOf(place).listed;
}

function whereItLies(view) {
  const { place } = view;
  if (place === nation) return null;
  const parent = parentOf(place);
  const within = parent !== nation && [` ${capitalised(parentLevel.one)}: `, placeLink(parent, view), "."];
  return aside(`${capitalised(levelOf(place).one)} ${data.codes[place]}.`, within);
}

function boundaryChanges(view) {
  const { place } = view;
  const given = isListed(place) ? "Some of its ground is now in {}. " : "Its ground is now in {}. ";
  const sentences = [
    withLinks(given, areasNamedIn(data.successors, place), view),
    withLinks("It has taken in ground from {}.", areasNamedIn(data.predecessors, place), view),
  ];
  return sentences.some(Boolean) && element("p", { class: "caution caveat" }, sentences);
}

/** Says which years and which pool each release used, or just once if they are the same. */
function poolsAndYears(view) {
  const { place } = view;
  const used = (side, heading) => {
    const years = textAt(side.years, place);
    const pooled = withLinks(`${heading}: ${years}, pooled with {}. `, areasNamedIn(side.pool, place), view);
    return years && (pooled || `${heading}: ${years}${isArea(place) ? ", not pooled" : ""}. `);
  };
  const same = ["years", "pool"].every((name) => textAt(data.old[name], place) === textAt(data.new[name], place));
  if (same) return paragraph(used(data.new, "Years used in both releases"));
  return paragraph(used(data.old, "Years used earlier"), used(data.new, "Years used later"));
}

function bothFigures(row) {
  const text = (side) => {
    const figure = figureAt(side, row);
    if (figure.flags === null) return "not listed";
    return intervalText(figure) ? `${valueText(figure)} (${intervalText(figure)})` : valueText(figure).toLowerCase();
  };
  const outside = data.leftInterval[row] === 1 && " It is outside the earlier interval.";
  return paragraph(`Earlier: ${text(data.old)}.`, element("br", {}), `Later: ${text(data.new)}.`, outside);
}

/** Gives the limits of a change between two periods, or the parts of a revision. */
function limitsOrParts(row) {
  const [lower, upper] = [changes.lower[row] ?? null, changes.upper[row]];
  const causes = Object.keys(data.parts).filter((cause) => data.parts[cause][row]);
  const parts = causes.map((cause) => `${signedYears(data.parts[cause][row])} from ${cause}`);
  const pooling = data.throughPooling[row];
  return [
    lower !== null &&
      (lower === upper
        ? "The interval of the change is very narrow."
        : `The interval of the change is ${signedYears(lower)} to ${signedYears(upper)}.`),
    parts.length === 1 && `The change is from ${causes[0]}.`,
    parts.length > 1 && `The change is made up of ${listed(parts)}.`,
    Boolean(pooling) && `Of the change, ${signedYears(pooling)} came through a different pool or different years.`,
    textAt(data.reasons, row),
  ];
}

function verdictSentences(place, row) {
  const wider = { parent: parentOf(place) !== nation && data.names[parentOf(place)], nation: "the nation" };
  return Object.entries(wider).map(([key, name]) => {
    const [before, after] = [data.old, data.new].map((side) => textAt(side[key], row));
    if (!name || !(before || after)) return null;
    if (before === after) return `Against ${name}, the verdict is still “${after}”.`;
    if (!after) return `Against ${name}, the verdict was “${before}”, and there is now none.`;
    if (!before) return `Against ${name}, there was no verdict, and it is now “${after}”.`;
    return element("strong", {}, `Against ${name}, the verdict went from “${before}” to “${after}”.`);
  });
}

/** Says what changed in one age band. Deaths and years are null where the release keeps small counts confidential. */
function bandSentence(position) {
  const at = (name) => data.ages[name][position];
  const [first, last] = [at("age"), at("end_age") === null ? null : at("end_age") - 1];
  const ages = last === null ? `${first} and over` : last === 0 ? "under 1" : `${first} to ${last}`;
  const deaths = (name) => decimal(at(name) / 10, at(name) % 10 === 0 ? 0 : 1);
  const sentences = [
    at("old_people") !== at("new_people") &&
      `The population aged ${ages} went from ${decimal(at("old_people"))} to ${decimal(at("new_people"))}.`,
    at("old_deaths") !== at("new_deaths") &&
      `Deaths of people aged ${ages} went from ${deaths("old_deaths")} to ${deaths("new_deaths")}.`,
  ].filter(Boolean);
  if (at("years") === null) return sentences[0];
  const years = signedYears(at("years"));
  if (sentences.length === 0) return `People aged ${ages} account for ${years} years, on much the same counts.`;
  return `${sentences.join(" ")} These ages account for ${years} years.`;
}

function agesBehind(place, sex) {
  const positions = data.ages ? entriesOf(data.ages, place, sex) : [];
  const bands = positions.map(bandSentence).filter(Boolean);
  if (bands.length === 0) return null;
  const isPool = areasNamedIn(data.new.pool, place).length > 0;
  const notes = [
    data.unitChanged[rowOf(place, sex)] === 1
      ? "The pool or the years changed, so the earlier and later counts are not like for like."
      : isPool && "The counts are those of the whole pool.",
    data.ages.years[positions[0]] === null &&
      "To protect confidentiality, these ages are chosen from the population alone, and no deaths are given.",
  ].filter(Boolean);
  return [
    element("h4", {}, "The ages behind it"),
    notes.length > 0 && aside(notes.join(" ")),
    element(
      "ul",
      {},
      bands.map((text) => element("li", {}, text)),
    ),
  ];
}

/** Lists the caveats on the later figure, and those that only the earlier had. */
function caveatsOfBoth(row) {
  const [before, after] = [data.old, data.new].map((side) => caveatsOf(figureAt(side, row)));
  const items = [
    ...after.map((flag) => data.flags[flag]),
    ...before.filter((flag) => !after.includes(flag)).map((flag) => `Earlier release only: ${data.flags[flag]}`),
  ].map((text) => element("li", {}, text));
  return items.length > 0 && element("ul", { class: "caution caveat" }, items);
}

function changeFor(place, sex) {
  const row = rowOf(place, sex);
  const move = textAt(data.moves, row);
  if (move === null) return null;
  const stated = changes.value[row] !== null && move !== "not_comparable";
  const sentences = [...limitsOrParts(row), ...verdictSentences(place, row)].filter(Boolean);
  return element(
    "div",
    { id: `entry-${sex}` },
    element("h3", {}, `${capitalised(data.people[sex])}: ${data.moveWords[move]}`),
    stated && paragraph(element("strong", { class: "figure" }, signedYears(changes.value[row])), quiet(" years")),
    bothFigures(row),
    sentences.length > 0 && paragraph(sentences.map((sentence) => [sentence, " "])),
    agesBehind(place, sex),
    caveatsOfBoth(row),
  );
}

/** Makes the entry of the view's place, with the view's sex first. */
export function entryOf(view) {
  const { place, sex } = view;
  const inReport = data.hasReport && (isListed(place) || isArea(place));
  const address = addressOf({ ...view, mapLevel: areaLevel });
  return [
    element("h2", { id: "place-name", tabindex: "-1" }, data.names[place]),
    whereItLies(view),
    data.reason && paragraph(element("strong", {}, "Reason: "), data.reason),
    boundaryChanges(view),
    element(
      "div",
      { id: "sexes" },
      [...new Set([sex, ...data.sexes])].map((each) => changeFor(place, each)),
    ),
    poolsAndYears(view),
    element(
      "p",
      { class: "screen-only onward" },
      element("a", { href: addressOf({ ...view, place: nation }) }, "Back to the summary"),
      inReport && element("a", { href: `report.html${address}` }, `${data.names[place]} in the report`),
    ),
  ];
}
