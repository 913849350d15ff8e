// A gap in words. A part is called clear only if chance would not give it.

import { element, paragraph } from "./elements.js";
import { _, listed } from "./language.js";
import { sizeInYears } from "./words.js";

const MOST_NAMED = 3;

/** Sorts parts by their size in the release's tables, which may be finer than the chart shows it. */
export function largestFirst(parts) {
  return parts.toSorted((a, b) => Math.abs(b.sizeRank) - Math.abs(a.sizeRank));
}

function partsTowards(parts, sign) {
  return largestFirst(parts.filter(({ sizeRank }) => Math.sign(sizeRank) === sign));
}

function sizeText({ tenths }) {
  return sizeInYears(tenths / 10, 1);
}

function partName({ by, name }) {
  // Translators: the name of a cause of death, in quotation marks.
  return by === "cause" ? _("“{name}”", { name }) : name;
}

function namesOfParts(parts) {
  return listed(parts.map(partName));
}

function namesWithSizes(parts) {
  return listed(parts.map((part) => `${partName(part)} (${sizeText(part)})`));
}

function largestPartsSentence(largest) {
  const values = { parts: namesWithSizes(largest) };
  if (largest[0].by === "age") {
    return largest.length === 1
      ? // Translators: {parts} lists ages or causes of death, such as "ages 60 to 79 (0.8 years)".
        _("Of the ages shown, the largest part of the gap comes from {parts}.", values)
      : _("Of the ages shown, the largest parts of the gap come from {parts}, which are equal when rounded.", values);
  }
  return largest.length === 1
    ? _("Of the causes shown, the largest part of the gap comes from {parts}.", values)
    : _("Of the causes shown, the largest parts of the gap come from {parts}, which are equal when rounded.", values);
}

/** Words the largest of the ages' or the causes' parts, and then the smaller ones that are clear. */
function leadingParts(parts, sign) {
  const adding = partsTowards(parts, sign);
  if (adding.length === 0) return [];
  const largest = adding.filter(({ sizeRank }) => sizeRank === adding[0].sizeRank);
  const unclear = largest.filter(({ clear }) => !clear);
  const smaller = adding.filter((part) => part.clear && !largest.includes(part)).slice(0, MOST_NAMED);
  const vague = [...largest, ...smaller].filter((part) => part.vague);
  return [
    largestPartsSentence(largest),
    unclear.length > 0 && _("The difference for {parts} could be chance.", { parts: namesOfParts(unclear) }),
    smaller.length === 1 && _("A smaller but clear part comes from {parts}.", { parts: namesWithSizes(smaller) }),
    smaller.length > 1 && _("Smaller but clear parts come from {parts}.", { parts: namesWithSizes(smaller) }),
    vague.length === 1 && _("{cause} does not say what people died of.", { cause: namesOfParts(vague) }),
    vague.length > 1 && _("{causes} do not say what people died of.", { causes: namesOfParts(vague) }),
  ];
}

/**
 * Words the ages and causes whose death rates clearly differ in one direction. A vague cause such as "Other" explains
 * nothing, and where it is large the named causes are short of those deaths.
 */
function clearRates({ ages, causes }, sign, most) {
  const sound = causes.filter((part) => !part.vague && !part.figure.flags.includes("vague_causes"));
  const clear = [ages, sound].flatMap((parts) =>
    partsTowards(parts, sign)
      .filter((part) => part.clear)
      .slice(0, most),
  );
  if (clear.length === 0) return false;
  return sign < 0
    ? _("Even so, death rates are clearly higher for {parts}.", { parts: namesWithSizes(clear) })
    : _("Even so, death rates are clearly lower for {parts}.", { parts: namesWithSizes(clear) });
}

/** Words a gap and its parts. `sentences(values)` gives one for each of "lower", "higher", "slight" and "chance". */
export function gapSentences(total, parts, { sentences, names }) {
  const sign = Math.sign(total.sizeRank);
  const direction = { "-1": "lower", 0: "slight", 1: "higher" }[sign];
  const gap = element(total.clear ? "strong" : "span", {}, sizeText(total));
  const findings = (
    total.clear
      ? [leadingParts(parts.ages, sign), leadingParts(parts.causes, sign), [clearRates(parts, -sign || 1, 1)]]
      : [[clearRates(parts, -1, 2)], [clearRates(parts, 1, 2)]]
  )
    .map((each) => each.filter(Boolean).join(" "))
    .filter(Boolean);
  const withheld = [...parts.ages, ...parts.causes].some(({ figure }) => figure.value === null);
  return element(
    "div",
    { class: "findings" },
    paragraph(sentences({ ...names, gap })[total.clear ? direction : "chance"]),
    findings.map((text) => paragraph(text)),
    findings.length === 0 && paragraph(_("The data do not single out an age or a cause.")),
    withheld && paragraph(_("Some parts are withheld, and they may be larger than those shown.")),
  );
}
