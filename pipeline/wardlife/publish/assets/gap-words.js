// A gap in words. Only parts that chance would not give are named.

import { element, paragraph } from "./elements.js";
import { data } from "./release.js";
import { decimal, listed } from "./words.js";

const MOST_NAMED = 3;

export function largestFirst(parts) {
  return parts.toSorted((a, b) => Math.abs(b.figure.value) - Math.abs(a.figure.value));
}

function clearParts(parts, sign) {
  return largestFirst(parts.filter(({ clear, figure }) => clear && Math.sign(figure.value) === sign));
}

function partNames(parts, most = MOST_NAMED) {
  const name = ({ by, name, figure }) => {
    const size = Math.abs(figure.value);
    return `${by === "cause" ? `“${name}”` : name} (${decimal(size, size < 0.1 ? figure.decimals : 1)} years)`;
  };
  return listed(parts.slice(0, most).map(name));
}

function isVague({ name }) {
  return data.gaps.vague.includes(name);
}

/**
 * Words the causes that clearly add to a gap. A vague cause such as "Other" explains nothing, and where it is large
 * the named causes are short of those deaths.
 */
function byCause(causes, sign) {
  const clear = clearParts(causes, sign);
  const [vague, named] = [clear.filter(isVague), clear.filter((part) => !isVague(part))].map((each) => partNames(each));
  const unexplained = `${vague}, which does not say what people died of.`;
  if (clear.length === 0) return [];
  if (!isVague(clear[0]))
    return [`By cause, the clear parts are led by ${named}.`, vague && `Some is under ${unexplained}`];
  return [`By cause, the largest part is under ${unexplained}`, named && `Named causes are led by ${named}.`];
}

export function gapSentences(total, { ages, causes }, { who, other }) {
  const sign = total.figure.value < 0 ? -1 : 1;
  const size = decimal(Math.abs(total.figure.value), 1);
  const gap = size === "0.0" ? "about the same as" : `${size} years ${sign < 0 ? "lower" : "higher"} than`;
  const sound = causes.filter((part) => !isVague(part) && !part.figure.flags.includes("vague_causes"));
  const rates = (way, most) => {
    const [at, of] = [ages, sound].map((parts) => partNames(clearParts(parts, way), most));
    const where = [at && `at ${at}`, of && `for ${of}`].filter(Boolean);
    return where.length > 0 && `death rates are clearly ${way < 0 ? "higher" : "lower"} ${listed(where)}.`;
  };
  const atAges = partNames(clearParts(ages, sign));
  const findings = total.clear
    ? [
        atAges && `The largest clear parts come from ${sign < 0 ? "higher" : "lower"} death rates at ${atAges}.`,
        ...byCause(causes, sign),
        rates(-sign, 1) && `Against that, ${rates(-sign, 1)}`,
      ]
    : [
        rates(-1, 2) && `Even so, ${rates(-1, 2)}`,
        rates(1, 2) && `${rates(-1, 2) ? "And" : "Even so,"} ${rates(1, 2)}`,
      ];
  return paragraph(
    `Life expectancy ${who} is `,
    element(total.clear ? "strong" : "span", {}, gap),
    ` ${other}${total.clear ? "" : ", a difference that could be chance"}. `,
    findings.filter(Boolean).join(" ") || "The data do not single out an age or a cause.",
  );
}
