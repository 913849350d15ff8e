// The ages and causes of death that make up a gap in life expectancy.

import { aside, byId, element, fill, paragraph } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { gapSentences, largestFirst } from "./gap-words.js";
import { intervalTable } from "./intervals.js";
import { areaLevel, familyOf, isArea, lowerLevels } from "./places.js";
import { data, entriesOf, figureAt, nation, textAt } from "./release.js";
import { capitalised, decimal, listed } from "./words.js";

const MOST_CAUSES = 8;

function gapParts(place, sex, against) {
  const { gaps } = data;
  return entriesOf(gaps, place, sex)
    .filter((position) => textAt(gaps.against, position) === against)
    .map((position) => ({
      by: textAt(gaps.by, position),
      name: textAt(gaps.name, position),
      clear: gaps.clear[position] === 1,
      figure: figureAt(gaps, position),
    }));
}

/** Sorts a gap's parts: ages in order, causes from the largest, and in `rest` the causes that are too many to chart. */
function sortedParts(parts) {
  const causes = largestFirst(parts.filter(({ by }) => by === "cause"));
  const rest = causes.splice(causes.length > MOST_CAUSES + 1 ? MOST_CAUSES : causes.length);
  return { ages: parts.filter(({ by }) => by === "age"), causes, rest };
}

function partRows({ ages, causes, rest }, stated, withheld) {
  const row = ({ name, figure, clear }) => ({
    label: capitalised(name),
    below: !clear && element("span", { class: "unseen" }, ", could be chance"),
    figure: { ...figure, flags: figure.flags.filter((flag) => !stated.includes(flag)) },
    kind: clear ? (figure.value < 0 ? "lower" : "higher") : "chance",
  });
  const together = rest.reduce((sum, { figure }) => sum + figure.value, 0);
  return [
    causes.length > 0 && { group: "By age at death" },
    ...ages.map(row),
    causes.length > 0 && { group: "The same gap, by cause" },
    ...causes.map(row),
    rest.length > 0 && { gap: `${rest.length} causes with smaller parts make up about ${decimal(together, 1)} years.` },
    withheld > 0 && { gap: `Parts withheld for confidentiality: ${withheld}.` },
  ].filter(Boolean);
}

/** Charts the parts of a gap, or returns null if the release has no such gap. `who` and `other` name its two sides. */
export function gapChart({ place, sex, against, caption, ...sides }) {
  const all = data.gaps === null ? [] : gapParts(place, sex, against);
  const total = all.find(({ by }) => by === "all");
  if (!total) return null;
  const shown = all.filter(({ by, figure }) => by !== "all" && figure.value !== null);
  const parts = sortedParts(shown);
  const ofEveryCause = (flag) => parts.causes.every(({ figure }) => figure.flags.includes(flag));
  const stated = [
    ...new Set([...caveatsOf(total.figure), ...caveatsOf(parts.causes[0]?.figure ?? {}).filter(ofEveryCause)]),
  ];
  const caveats = stated.map((flag) => data.flags[flag]).join(" ");
  if (shown.length === 0 || total.figure.value === null) {
    return paragraph(`The gap ${sides.who} is not split. ${caveats || data.flags.confidential}`);
  }
  const rows = partRows(parts, stated, all.length - 1 - shown.length);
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
      gapSentences(total, parts, sides),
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
      caption: `${data.names[wider]} against the nation, ${data.people[sex]}`,
      who: `for ${data.people[sex]} in ${data.names[wider]}`,
      other: "the nation's",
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
    chart || paragraph(`Choose any ${kinds} to see which deaths make up its gap with the nation.`),
  );
}
