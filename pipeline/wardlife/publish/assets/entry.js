// One place's entry on the page that compares two releases: its change, and all that is known of why.

import { addressOf } from "./address.js";
import { aside, element, paragraph, placeLink, placeLinks, quiet, spaced } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { _, decimal, inContext, listed } from "./language.js";
import { areaLevel, isArea, levelOf, parentOf } from "./places.js";
import { data, entriesOf, figureAt, nation, rowOf, textAt } from "./release.js";
import { intervalText, nameInSentence, rangeText, signed, valueText } from "./words.js";

const changes = data.indicators[0];
// For each part of a revision, the sentence for when it is the only one, and its entry in a list of several.
const PARTS_OF_REVISION = {
  from_population: [_("The change is from population."), (change) => _("{change} from population", { change })],
  from_deaths: [_("The change is from deaths."), (change) => _("{change} from deaths", { change })],
  from_method: [_("The change is from method."), (change) => _("{change} from method", { change })],
  from_boundary: [_("The change is from boundaries."), (change) => _("{change} from boundaries", { change })],
};

function signedYears(stored) {
  return stored === 0 ? "0" : signed(stored / 10 ** changes.decimals, changes.decimals);
}

/** Returns the areas, other than `place`, whose codes a column gives for it. */
function areasNamedIn(column, place) {
  const codes = textAt(column, place)?.split(";") ?? [];
  const areas = codes.map((code) => data.codes.indexOf(code));
  return areas.filter((area) => area >= 0 && isArea(area) && area !== place);
}

function isListed(place) {
  return place < levelOf(place).first + levelOf(place).listed;
}

function whereItLies(view) {
  const { place } = view;
  if (place === nation) return null;
  const parent = parentOf(place);
  // Translators: This is such as “Ward E0501”.
  const code = _("{Level} {code}.", { level: levelOf(place), code: data.codes[place] });
  return aside(spaced(code, parent !== nation && _("{Parent}: {place}.", { place: placeLink(parent, view) })));
}

function boundaryChanges(view) {
  const { place } = view;
  const [later, earlier] = [data.successors, data.predecessors].map((column) => areasNamedIn(column, place));
  if (later.length + earlier.length === 0) return null;
  const places = placeLinks(later, view);
  const given = isListed(place)
    ? _("Some of its ground is now in {places}.", { places })
    : _("Its ground is now in {places}.", { places });
  const taken = _("It has taken in ground from {places}.", { places: placeLinks(earlier, view) });
  return element("p", { class: "caution caveat" }, spaced(later.length > 0 && given, earlier.length > 0 && taken));
}

/** Says which years and which pool each release used, or just once if they are the same. */
function poolsAndYears(view) {
  const { place } = view;
  const used = (side, heading) => {
    const [years, partners] = [textAt(side.years, place), areasNamedIn(side.pool, place)];
    if (!years) return null;
    const values = { heading, years, places: placeLinks(partners, view) };
    // Translators: {heading} is such as “Years used earlier”.
    if (partners.length > 0) return _("{heading}: {years}, pooled with {places}.", values);
    return isArea(place) ? _("{heading}: {years}, not pooled.", values) : _("{heading}: {years}.", values);
  };
  const same = ["years", "pool"].every((name) => textAt(data.old[name], place) === textAt(data.new[name], place));
  if (same) return paragraph(used(data.new, _("Years used in both releases")));
  return paragraph(spaced(used(data.old, _("Years used earlier")), used(data.new, _("Years used later"))));
}

function bothFigures(row) {
  const text = (side) => {
    const figure = figureAt(side, row);
    if (figure.flags === null) return inContext("in place of a figure", "not listed");
    if (figure.value === null) return inContext("in place of a figure", "withheld");
    return intervalText(figure) ? `${valueText(figure)} (${intervalText(figure)})` : valueText(figure);
  };
  const outside = data.leftInterval[row] === 1 && _("It is outside the earlier interval.");
  return paragraph(
    _("Earlier: {figure}.", { figure: text(data.old) }),
    element("br", {}),
    spaced(_("Later: {figure}.", { figure: text(data.new) }), outside),
  );
}

/** Gives the limits of a change between two periods, or the parts of a revision. */
function limitsOrParts(row) {
  const [lower, upper] = [changes.lower[row] ?? null, changes.upper[row]];
  const causes = Object.keys(data.parts).filter((cause) => data.parts[cause][row]);
  const parts = causes.map((cause) => PARTS_OF_REVISION[cause][1](signedYears(data.parts[cause][row])));
  const pooling = data.throughPooling[row];
  return [
    lower !== null &&
      (lower === upper
        ? _("The interval of the change is very narrow.")
        : _("The interval of the change is {limits}.", { limits: rangeText(signedYears(lower), signedYears(upper)) })),
    parts.length === 1 && PARTS_OF_REVISION[causes[0]][0],
    parts.length > 1 && _("The change is made up of {parts}.", { parts: listed(parts) }),
    Boolean(pooling) &&
      _("Of the change, {part} came through a different pool or different years.", { part: signedYears(pooling) }),
    textAt(data.reasons, row),
  ];
}

function verdictSentences(place, row) {
  const wider = { ...(parentOf(place) !== nation && { parent: parentOf(place) }), nation };
  return Object.entries(wider).map(([key, other]) => {
    const [before, after] = [data.old, data.new].map((side) => textAt(side[key], row));
    if (!(before || after)) return null;
    const values = { place: nameInSentence(other), old: data.verdictWords[before], new: data.verdictWords[after] };
    if (before === after) return _("Against {place}, the verdict is still “{new}”.", values);
    if (!after) return _("Against {place}, the verdict was “{old}”, and there is now none.", values);
    if (!before) return _("Against {place}, there was no verdict, and it is now “{new}”.", values);
    return spaced(
      element("strong", {}, _("Against {place}, the verdict went from “{old}” to “{new}”.", values)),
      textAt(data.moves, row) === "unchanged" &&
        _("A verdict can change when the wider place's figure or an interval moves, or a figure moves by very little."),
    );
  });
}

/** Words the ages of a band that starts at `first` and ends before `end`, which is null for the oldest. */
function agesOfBand(first, end) {
  if (end === null) return inContext("after “aged”", "{first} and over", { first });
  if (end === 1) return inContext("after “aged”", "under 1");
  return inContext("after “aged”", "{first} to {last}", { first, last: end - 1 });
}

/** Says what changed in one age band. Deaths and years are null where the release keeps small counts confidential. */
function bandSentence(position) {
  const at = (name) => data.ages[name][position];
  const ages = agesOfBand(at("age"), at("end_age"));
  const deaths = (name) => decimal(at(name) / 10, at(name) % 10 === 0 ? 0 : 1);
  const sentences = [
    at("old_people") !== at("new_people") &&
      _("The population aged {ages} went from {old} to {new}.", {
        ages,
        old: decimal(at("old_people")),
        new: decimal(at("new_people")),
      }),
    at("old_deaths") !== at("new_deaths") &&
      _("Deaths of people aged {ages} went from {old} to {new}.", {
        ages,
        old: deaths("old_deaths"),
        new: deaths("new_deaths"),
      }),
  ].filter(Boolean);
  if (at("years") === null) return sentences[0];
  const change = signedYears(at("years"));
  if (sentences.length > 0) return spaced(...sentences, _("These ages account for {change} years.", { change }));
  return _("People aged {ages} account for {change} years, on much the same counts.", { ages, change });
}

function agesBehind(place, sex) {
  const positions = data.ages ? entriesOf(data.ages, place, sex) : [];
  const bands = positions.map(bandSentence).filter(Boolean);
  if (bands.length === 0) return null;
  const isPool = areasNamedIn(data.new.pool, place).length > 0;
  const notes = [
    data.unitChanged[rowOf(place, sex)] === 1
      ? _("The pool or the years changed, so the earlier and later counts are not like for like.")
      : isPool && _("The counts are those of the whole pool."),
    data.ages.years[positions[0]] === null &&
      _("To protect confidentiality, these ages are chosen from the population alone, and no deaths are given."),
  ].filter(Boolean);
  return [
    element("h4", {}, _("The ages behind it")),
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
    ...before
      .filter((flag) => !after.includes(flag))
      .map((flag) => _("Earlier release only: {note}", { note: data.earlierFlags[flag] })),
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
    element("h3", {}, _("{People}: {result}", { people: data.people[sex], result: data.moveWords[move] })),
    stated &&
      paragraph(element("strong", { class: "figure" }, signedYears(changes.value[row])), quiet(" ", changes.unit)),
    bothFigures(row),
    sentences.length > 0 && paragraph(spaced(...sentences)),
    agesBehind(place, sex),
    caveatsOfBoth(row),
  );
}

/** Makes the entry of the view's place, with the view's sex first. */
export function entryOf(view) {
  const { place, sex } = view;
  const inReport = data.report && (isListed(place) || isArea(place));
  const address = addressOf({ ...view, mapLevel: areaLevel });
  return [
    element("h2", { id: "place-name", tabindex: "-1" }, data.names[place]),
    whereItLies(view),
    data.reason && paragraph(element("strong", {}, _("Reason:")), " ", data.reason),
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
      element("a", { href: addressOf({ ...view, place: nation }) }, _("Back to the summary")),
      inReport &&
        element("a", { href: data.report + address }, _("{place} in the report", { place: data.names[place] })),
    ),
  ];
}
