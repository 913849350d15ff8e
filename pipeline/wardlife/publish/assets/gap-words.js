// A gap in words. A part is called clear only if chance would not give it.

import { element, paragraph } from "./elements.js";
import { decimal, listed } from "./language.js";
import { data } from "./release.js";
import { filledIn } from "./words.js";

const MOST_NAMED = 3;

/** Sorts parts by their size in the release's tables, which may be finer than the chart shows it. */
export function largestFirst(parts) {
  return parts.toSorted((a, b) => Math.abs(b.sizeRank) - Math.abs(a.sizeRank));
}

function partsTowards(parts, sign) {
  return largestFirst(parts.filter(({ sizeRank }) => Math.sign(sizeRank) === sign));
}

function sizeText({ tenths }) {
  return tenths === 0 ? "less than 0.1 years" : `${decimal(Math.abs(tenths) / 10, 1)} years`;
}

function partName({ by, name }) {
  return by === "cause" ? `“${name}”` : name;
}

function namesOfParts(parts) {
  return listed(parts.map(partName));
}

function namesWithSizes(parts) {
  return listed(parts.map((part) => `${partName(part)} (${sizeText(part)})`));
}

function isVague({ name }) {
  return data.gaps.vague.includes(name);
}

/** Words the largest of the ages' or the causes' parts, and then the smaller ones that are clear. */
function leadingParts(parts, sign) {
  const adding = partsTowards(parts, sign);
  if (adding.length === 0) return [];
  const largest = adding.filter(({ sizeRank }) => sizeRank === adding[0].sizeRank);
  const unclear = largest.filter(({ clear }) => !clear);
  const smaller = adding.filter((part) => part.clear && !largest.includes(part)).slice(0, MOST_NAMED);
  const vague = [...largest, ...smaller].filter(isVague);
  const [first, others] = [largest, smaller].map(namesWithSizes);
  const openings = {
    age: [
      `Of the ages shown, the largest part of the gap comes from ${first}.`,
      `Of the ages shown, the largest parts of the gap come from ${first}, which are equal when rounded.`,
    ],
    cause: [
      `Of the causes shown, the largest part of the gap comes from ${first}.`,
      `Of the causes shown, the largest parts of the gap come from ${first}, which are equal when rounded.`,
    ],
  };
  return [
    openings[adding[0].by][largest.length > 1 ? 1 : 0],
    unclear.length > 0 && `The difference for ${namesOfParts(unclear)} could be chance.`,
    smaller.length === 1 && `A smaller but clear part comes from ${others}.`,
    smaller.length > 1 && `Smaller but clear parts come from ${others}.`,
    vague.length === 1 && `${namesOfParts(vague)} does not say what people died of.`,
    vague.length > 1 && `${namesOfParts(vague)} do not say what people died of.`,
  ];
}

/**
 * Words the ages and causes whose death rates clearly differ in one direction. A vague cause such as "Other" explains
 * nothing, and where it is large the named causes are short of those deaths.
 */
function clearRates({ ages, causes }, sign, most) {
  const sound = causes.filter((part) => !isVague(part) && !part.figure.flags.includes("vague_causes"));
  const clear = [ages, sound].flatMap((parts) =>
    partsTowards(parts, sign)
      .filter((part) => part.clear)
      .slice(0, most),
  );
  if (clear.length === 0) return false;
  return sign < 0
    ? `Even so, death rates are clearly higher for ${namesWithSizes(clear)}.`
    : `Even so, death rates are clearly lower for ${namesWithSizes(clear)}.`;
}

/** Words a gap and its parts. `sentences` has a template for each of "lower", "higher", "slight" and "chance". */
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
    paragraph(filledIn(sentences[total.clear ? direction : "chance"], { ...names, gap })),
    findings.map((text) => paragraph(text)),
    findings.length === 0 && paragraph("The data do not single out an age or a cause."),
    withheld && paragraph("Some parts are withheld, and they may be larger than those shown."),
  );
}
