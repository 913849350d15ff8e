// The ages and causes of death that make up a gap in life expectancy.

import { byId, element, fill, paragraph, quiet } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { intervalTable } from "./intervals.js";
import { areaLevel, familyOf, isArea } from "./places.js";
import { data, entriesOf, figureAt, nation, textAt } from "./release.js";
import { capitalised, decimal, listed } from "./words.js";

const MOST_NAMED = 3;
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

function largestFirst(parts) {
  return parts.toSorted((a, b) => Math.abs(b.figure.value) - Math.abs(a.figure.value));
}

function partSize({ figure }) {
  const size = Math.abs(figure.value);
  return decimal(size, size < 0.1 ? figure.decimals : 1);
}

/** The largest parts in one direction that chance would not give, in words. */
function namedParts(parts, sign, most) {
  const clear = parts.filter((part) => part.clear && Math.sign(part.figure.value) === sign);
  const name = (part) => `${part.by === "cause" ? `“${part.name}”` : part.name} (${partSize(part)} years)`;
  return listed(largestFirst(clear).slice(0, most).map(name));
}

function gapSentences(total, parts, { who, other }) {
  const sign = total.figure.value < 0 ? -1 : 1;
  const size = decimal(Math.abs(total.figure.value), 1);
  const gap = size === "0.0" ? "about the same as" : `${size} years ${sign < 0 ? "lower" : "higher"} than`;
  const [same, opposite] = sign < 0 ? ["higher", "lower"] : ["lower", "higher"];
  const isVague = ({ by, name }) => by === "cause" && data.gaps.vague.includes(name);
  const named = parts.filter((part) => !isVague(part));
  const [ages, causes] = ["age", "cause"].map((by) => named.filter((part) => part.by === by));
  const [atAges, ofCauses] = [ages, causes].map((each) => namedParts(each, sign, MOST_NAMED));
  const [notAtAges, notOfCauses] = [ages, causes].map((each) => namedParts(each, -sign, 1));
  const against = [notAtAges && `at ${notAtAges}`, notOfCauses && `for ${notOfCauses}`].filter(Boolean);
  const unexplained = namedParts(parts.filter(isVague), sign, MOST_NAMED);
  const findings = [
    atAges &&
      `${total.clear ? `The largest clear parts come from ${same} death rates` : `Death rates are clearly ${same}`} at ${atAges}. `,
    ofCauses && `By cause, the largest clear parts come from ${same} rates for ${ofCauses}. `,
    unexplained && `Deaths that name no specific cause also count: ${unexplained}. `,
    against.length > 0 &&
      `${atAges || ofCauses ? "Against that, death" : "Death"} rates are clearly ${opposite} ${listed(against)}.`,
  ].filter(Boolean);
  return paragraph(
    `Life expectancy ${who} is `,
    element(total.clear ? "strong" : "span", {}, gap),
    ` ${other}${total.clear ? "" : ", a difference that could be chance"}. `,
    findings.length > 0 ? findings : "No part of it that is shown stands out from chance.",
  );
}

function partRows(parts) {
  const row = ({ name, figure, clear }) => ({
    label: capitalised(name),
    below: !clear && element("span", { class: "unseen" }, ", could be chance"),
    figure: { ...figure, flags: [] },
    kind: clear ? (figure.value < 0 ? "lower" : "higher") : "chance",
  });
  const ages = parts.filter(({ by }) => by === "age");
  const causes = largestFirst(parts.filter(({ by }) => by === "cause"));
  const rest = causes.slice(causes.length > MOST_CAUSES + 1 ? MOST_CAUSES : causes.length);
  const together = rest.reduce((sum, { figure }) => sum + figure.value, 0);
  return [
    causes.length > 0 && { group: "By age at death" },
    ...ages.map(row),
    causes.length > 0 && { group: "The same gap, by cause" },
    ...causes.slice(0, causes.length - rest.length).map(row),
    rest.length > 0 && { gap: `${rest.length} causes with smaller parts make up about ${decimal(together, 1)} years.` },
  ].filter(Boolean);
}

/** Null where the release has no such gap. `who` and `other` name its two sides. */
export function gapChart({ place, sex, against, caption, ...sides }) {
  const all = data.gaps === null ? [] : gapParts(place, sex, against);
  const total = all.find(({ by }) => by === "all");
  if (!total) return null;
  const parts = all.filter(({ by, figure }) => by !== "all" && figure.value !== null);
  const caveats = [...new Set([total, ...parts].flatMap(({ figure }) => caveatsOf(figure)))]
    .map((flag) => data.flags[flag])
    .join(" ");
  if (parts.length === 0 || total.figure.value === null)
    return paragraph(`The gap ${sides.who} is not split. ${caveats}`);
  const withheld = all.length - 1 - parts.length;
  const rows = [...partRows(parts), withheld > 0 && { gap: `Parts withheld for confidentiality: ${withheld}.` }].filter(
    Boolean,
  );
  const hasCauses = rows.some(({ group }) => group);
  const reference = { value: 0 };
  return element(
    "div",
    { class: "halves" },
    element(
      "div",
      {},
      gapSentences(total, parts, sides),
      caveats && element("p", { class: "caution caveat" }, caveats),
      paragraph(
        quiet(
          "A bar to the left of the line is life lost, and one to the right is life gained. Grey bars could be chance. ",
          hasCauses &&
            "Causes are as certified: a part for other or unknown causes may reflect how deaths are recorded.",
        ),
      ),
    ),
    element("div", {}, intervalTable({ caption, heading: "Part", unit: "years", rows, reference, bars: true })),
  );
}

export function showGaps({ place, sex }) {
  if (data.gaps === null) return;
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
  fill(
    byId("national-gap"),
    isArea(place) && paragraph(quiet(`One ${areaLevel.one} has too few deaths to split its gap by age or cause.`)),
    chart || paragraph("Choose a larger place to see which deaths make up its gap with the nation."),
  );
}
