// The ages and causes of death that make up a gap in life expectancy.

import { aside, byId, element, fill, paragraph, spaced } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { gapSentences, largestFirst } from "./gap-words.js";
import { intervalTable } from "./intervals.js";
import { _, capitalised, decimal, inContext, listed, plural } from "./language.js";
import { familyOf, isArea, lowerLevels } from "./places.js";
import { atBirth, data, entriesOf, figureAt, nation, textAt } from "./release.js";

function againstNation(values) {
  return {
    lower: _("Life expectancy at birth for {people} in {place} is {gap} lower than the figure for {nation}.", values),
    higher: _("Life expectancy at birth for {people} in {place} is {gap} higher than the figure for {nation}.", values),
    slight: _(
      "Life expectancy at birth for {people} in {place} differs by {gap} from the figure for {nation}.",
      values,
    ),
    chance: _(
      "Life expectancy at birth for {people} in {place} is not clearly different from the figure for {nation}. The gap of {gap} could be chance.",
      values,
    ),
    unsplit: _("The gap for {people} between {place} and {nation} is not split.", values),
  };
}

function gapParts(place, sex, against) {
  const { gaps } = data;
  return entriesOf(gaps, place, sex)
    .filter((position) => textAt(gaps.against, position) === against)
    .map((position) => ({
      by: textAt(gaps.by, position),
      name: textAt(gaps.name, position),
      vague: gaps.vague[position] === 1,
      clear: gaps.clear[position] === 1,
      tenths: gaps.tenths[position],
      sizeRank: gaps.sizeRank[position],
      minor: gaps.minor[position] === 1,
      minorTenths: gaps.minorTenths[position],
      figure: figureAt(gaps, position),
    }));
}

/** Says what the causes that are too small to chart add up to, where the release has that. */
function minorCausesText(minor) {
  const tenths = minor[0].minorTenths;
  return spaced(
    plural(
      "{count} more cause has a smaller part, which could be chance.",
      "{count} more causes have smaller parts, which could be chance.",
      minor.length,
    ),
    tenths !== null && _("Together they make {number} years.", { number: decimal(tenths / 10, 1) }),
  );
}

/** Lists a chart's rows. A withheld age keeps its row, and withheld causes are named together. */
function partRows({ ages, causes }, stated) {
  const row = ({ name, figure, clear }) => ({
    label: capitalised(name),
    below: !clear && figure.value !== null && element("span", { class: "unseen" }, ", ", _("could be chance")),
    figure: { ...figure, flags: figure.flags.filter((flag) => !stated.includes(flag)) },
    kind: clear ? (figure.value < 0 ? "lower" : "higher") : "chance",
  });
  const minor = causes.filter((part) => part.minor);
  const withheld = causes.filter(({ figure }) => figure.value === null).map(({ name }) => name);
  return [
    causes.length > 0 && { group: _("By age at death") },
    ...ages.map(row),
    causes.length > 0 && { group: _("The same gap, by cause") },
    ...causes.filter((part) => !part.minor && part.figure.value !== null).map(row),
    minor.length > 0 && { gap: minorCausesText(minor) },
    withheld.length > 0 && { gap: _("Withheld for confidentiality: {causes}.", { causes: listed(withheld) }) },
  ].filter(Boolean);
}

/** Charts the parts of a gap, or returns null if the release has no such gap. `sentences` words the gap. */
export function gapChart({ place, sex, against, caption, sentences }) {
  const all = data.gaps === null ? [] : gapParts(place, sex, against);
  const total = all.find(({ by }) => by === "all");
  if (!total) return null;
  const names = { people: data.people[sex], place: data.names[place] };
  const shown = all.filter(({ by, figure }) => by !== "all" && figure.value !== null);
  const parts = {
    ages: all.filter(({ by }) => by === "age"),
    causes: largestFirst(all.filter(({ by }) => by === "cause")),
  };
  const causes = shown.filter(({ by }) => by === "cause");
  const ofEveryCause = (flag) => causes.every(({ figure }) => figure.flags.includes(flag));
  const stated = [...new Set([...caveatsOf(total.figure), ...caveatsOf(causes[0]?.figure ?? {}).filter(ofEveryCause)])];
  const caveats = stated.map((flag) => data.flags[flag]).join(" ");
  if (shown.length === 0 || total.figure.value === null) {
    return paragraph(sentences({ ...names, gap: "" }).unsplit, " ", caveats || data.flags.confidential);
  }
  const rows = partRows(parts, stated);
  const guide = aside(
    spaced(
      _(
        "A bar to the left of the line is life lost, and one to the right is life gained. Among so many parts, those in grey could be chance, even if their interval leaves out zero.",
      ),
      parts.causes.length > 0 && _("Causes are as certified, and practice differs from place to place."),
    ),
  );
  return element(
    "div",
    { class: "halves" },
    element(
      "div",
      {},
      gapSentences(total, parts, { sentences, names }),
      caveats && element("p", { class: "caution caveat" }, caveats),
      guide,
    ),
    element(
      "div",
      { id: against === "national" ? "national-gap-chart" : "deprivation-gap-chart" },
      intervalTable({
        caption,
        heading: inContext("of a gap in life expectancy", "Part"),
        unit: atBirth.unit,
        rows,
        reference: { value: 0 },
        bars: true,
      }),
    ),
  );
}

export function showGaps({ place, sex }) {
  if (!byId("gaps")) return;
  const wider = familyOf(place);
  const chart =
    wider !== nation &&
    gapChart({
      place: wider,
      sex,
      against: "national",
      caption: _("{place} against {nation}, {people}", { place: data.names[wider], people: data.people[sex] }),
      sentences: againstNation,
    });
  const levels = listed(
    lowerLevels.slice(1).map(({ one }) => one),
    { either: true },
  );
  fill(
    byId("national-gap"),
    isArea(place) &&
      chart &&
      aside(_("A gap is not split for a single {area}, so this is for {place}.", { place: data.names[wider] })),
    chart || paragraph(_("Choose any {levels} to see which deaths make up its gap with {nation}.", { levels })),
  );
}
