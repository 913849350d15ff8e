// The ages and causes of death that make up a gap in life expectancy.

import { aside, byId, element, fill, paragraph } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { gapSentences, largestFirst } from "./gap-words.js";
import { intervalTable } from "./intervals.js";
import { capitalised, decimal, listed } from "./language.js";
import { areaLevel, familyOf, isArea, lowerLevels } from "./places.js";
import { data, entriesOf, figureAt, nation, textAt } from "./release.js";
import { filledIn } from "./words.js";

const AGAINST_NATION = {
  lower: "Life expectancy at birth for {people} in {place} is {gap} lower than the figure for {nation}.",
  higher: "Life expectancy at birth for {people} in {place} is {gap} higher than the figure for {nation}.",
  slight: "Life expectancy at birth for {people} in {place} differs by {gap} from the figure for {nation}.",
  chance:
    "Life expectancy at birth for {people} in {place} is not clearly different from the figure for {nation}. The gap of {gap} could be chance.",
  unsplit: "The gap for {people} between {place} and {nation} is not split.",
};

function gapParts(place, sex, against) {
  const { gaps } = data;
  return entriesOf(gaps, place, sex)
    .filter((position) => textAt(gaps.against, position) === against)
    .map((position) => ({
      by: textAt(gaps.by, position),
      name: textAt(gaps.name, position),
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
  const [count, tenths] = [minor.length, minor[0].minorTenths];
  if (tenths === null) return `${count} more causes have smaller parts, which could be chance.`;
  return `${count} more causes have smaller parts, which could be chance. Together they make ${decimal(tenths / 10, 1)} years.`;
}

/** Lists a chart's rows. A withheld age keeps its row, and withheld causes are named together. */
function partRows({ ages, causes }, stated) {
  const row = ({ name, figure, clear }) => ({
    label: capitalised(name),
    below: !clear && figure.value !== null && element("span", { class: "unseen" }, ", could be chance"),
    figure: { ...figure, flags: figure.flags.filter((flag) => !stated.includes(flag)) },
    kind: clear ? (figure.value < 0 ? "lower" : "higher") : "chance",
  });
  const minor = causes.filter((part) => part.minor);
  const withheld = causes.filter(({ figure }) => figure.value === null).map(({ name }) => name);
  return [
    causes.length > 0 && { group: "By age at death" },
    ...ages.map(row),
    causes.length > 0 && { group: "The same gap, by cause" },
    ...causes.filter((part) => !part.minor && part.figure.value !== null).map(row),
    minor.length > 0 && { gap: minorCausesText(minor) },
    withheld.length > 0 && { gap: `Withheld for confidentiality: ${listed(withheld)}.` },
  ].filter(Boolean);
}

/** Charts the parts of a gap, or returns null if the release has no such gap. `sentences` are its templates. */
export function gapChart({ place, sex, against, caption, sentences }) {
  const all = data.gaps === null ? [] : gapParts(place, sex, against);
  const total = all.find(({ by }) => by === "all");
  if (!total) return null;
  const names = { people: data.people[sex], place: data.names[place], nation: data.nationName };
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
    return paragraph(filledIn(sentences.unsplit, names), " ", caveats || data.flags.confidential);
  }
  const rows = partRows(parts, stated);
  const guide = aside(
    "A bar to the left of the line is life lost, and one to the right is life gained. Among so many parts, those in grey could be chance, even if their interval leaves out zero. ",
    parts.causes.length > 0 && "Causes are as certified, and practice differs from place to place.",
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
      {},
      intervalTable({ caption, heading: "Part", unit: "years", rows, reference: { value: 0 }, bars: true }),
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
      caption: `${data.names[wider]} against ${data.nationName}, ${data.people[sex]}`,
      sentences: AGAINST_NATION,
    });
  const kinds = listed(
    lowerLevels.slice(1).map(({ one }) => one),
    "disjunction",
  );
  fill(
    byId("national-gap"),
    isArea(place) &&
      chart &&
      aside(`A gap is not split for a single ${areaLevel.one}, so this is for ${data.names[wider]}.`),
    chart || paragraph(`Choose any ${kinds} to see which deaths make up its gap with ${data.nationName}.`),
  );
}
