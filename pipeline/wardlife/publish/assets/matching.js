// Which places match what was typed.

import { inContext } from "./language.js";
import { namesakesAround, plainNames } from "./namesakes.js";
import { areasIn, isArea, levelOf, lowerLevels, parentOf, placesOf } from "./places.js";
import { data, rowOf } from "./release.js";

// Letters that Unicode does not split into a plain letter and an accent.
const PLAIN_LETTERS = { ø: "o", ł: "l", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th" };
// The forms of "saint" before a name, in the languages that abbreviate it.
const SAINT = /(?<=^| )(s|st|ste|sta|sto|sainte|sankt|sint|san|sao|santa|santo)(?= )/g;
// A short word between a level's word and a name, as in "county of Uppsala" or "concelho de Moura".
const LINKING_WORD = /^\S{1,3} /;
const LETTERS_FOR_A_SLIP = 4;
const MOST_SLIPS = 2;
// The ways to match, best first. A name with one slip ranks with a name that is half typed, since either may be meant.
const RANKS = {
  asWritten: 0,
  whole: 1,
  words: 2,
  start: 3,
  oneSlip: 3,
  wordStarts: 4,
  withParent: 5,
  slips: 6,
  inside: 7,
};

function folded(text) {
  return text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\p{M}'’]/gu, "")
    .replace(/[øłđðħıßæœþ]/g, (letter) => PLAIN_LETTERS[letter])
    .replaceAll("&", " and ")
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();
}

const OWN_AND = folded(inContext("the word that & stands for in a place's name", "and"));

/** Lists a folded text as it is, and with one spelling for each of "saint" and "and". */
function spellingsOf(text) {
  return [...new Set([text, text.replaceAll(` ${OWN_AND} `, " and ").replace(SAINT, "saint")])];
}

let searchIndex = null;

/**
 * Builds the search index, with larger places first and then in the alphabetical order of the page's language. A city
 * counts as just larger than the county named after it.
 */
function indexOfPlaces() {
  const sizeOf = (place) => data.personYears?.[rowOf(place, data.sexes[0])] ?? areasIn(place).length;
  const entries = data.levels.flatMap(placesOf).map((place) => {
    const name = folded(plainNames[place]);
    const namesakes = namesakesAround(place);
    return {
      place,
      written: plainNames[place].normalize().toLowerCase(),
      spellings: spellingsOf(name),
      code: folded(data.codes[place]),
      parent: folded(plainNames[parentOf(place)]),
      size: Math.max(...[place, ...namesakes].map(sizeOf)) + namesakes.length,
    };
  });
  const { compare } = new Intl.Collator(document.documentElement.lang);
  return entries.sort((a, b) => b.size - a.size || compare(a.written, b.written));
}

/**
 * Counts the fewest letters added, dropped, changed or swapped that turn `typed` into `name` or, with `anyStretch`,
 * into some stretch of it.
 */
function slipsBetween(typed, name, anyStretch = false) {
  let [older, last] = [[], Array.from({ length: name.length + 1 }, (_, j) => (anyStretch ? 0 : j))];
  for (let i = 1; i <= typed.length; i += 1) {
    const row = [i];
    for (let j = 1; j <= name.length; j += 1) {
      row[j] = Math.min(last[j] + 1, row[j - 1] + 1, last[j - 1] + (typed[i - 1] !== name[j - 1]));
      if (i > 1 && j > 1 && typed[i - 1] === name[j - 2] && typed[i - 2] === name[j - 1]) {
        row[j] = Math.min(row[j], older[j - 2] + 1);
      }
    }
    [older, last] = [last, row];
  }
  return anyStretch ? Math.min(...last) : last.at(-1);
}

/** Returns how many typing errors are forgiven. A code or number gets none: one that is nearly right is another's. */
function slipsAllowed(text) {
  return /\d/.test(text) ? 0 : Math.min(Math.floor(text.length / LETTERS_FOR_A_SLIP), MOST_SLIPS);
}

/**
 * Lists the ways to read what was typed, each { text, words, slips, level }. A level's name at either end, as in
 * "Uppsala county", may be part of the place's name or may say which level is meant. It may be in the page's
 * language or as the office's settings give it.
 */
function readingsOf(typed) {
  const readings = [{ text: typed }];
  for (const level of lowerLevels) {
    for (const word of new Set([level.one, level.label ?? level.one].map(folded))) {
      if (typed.endsWith(` ${word}`)) readings.push({ text: typed.slice(0, -word.length - 1), level });
      if (!typed.startsWith(`${word} `)) continue;
      const rest = typed.slice(word.length + 1);
      for (const text of new Set([rest, rest.replace(LINKING_WORD, "")])) readings.push({ text, level });
    }
  }
  return readings.flatMap(({ text, level }) =>
    spellingsOf(text).map((spelling) => ({
      text: spelling,
      words: spelling.split(" "),
      slips: slipsAllowed(spelling),
      level,
    })),
  );
}

/** Returns the key in `RANKS` of the best way in which a reading matches one spelling of a place, or else null. */
function wayToMatch({ text, words, slips }, name, { code, parent }) {
  if (name === text || code === text) return "whole";
  if (` ${name} `.includes(` ${text} `)) return "words";
  if (name.startsWith(text) || code.startsWith(text)) return "start";
  const needed = slips > 0 && Math.abs(name.length - text.length) <= slips ? slipsBetween(text, name) : Infinity;
  if (needed === 1) return "oneSlip";
  const own = ` ${name} ${code}`;
  const others = words.filter((word) => !own.includes(` ${word}`));
  if (others.length === 0) return "wordStarts";
  if (others.length < words.length && others.every((word) => ` ${parent}`.includes(` ${word}`))) return "withParent";
  if (needed <= slips) return "slips";
  return words.every((word) => own.includes(word)) ? "inside" : null;
}

/** Orders places that have the very name or code typed: wider ones first, but a city just before its namesake county. */
function byWidth(a, b) {
  const [first, second] = [a, b].map((place) => namesakesAround(place).at(-1) ?? place);
  return isArea(first) - isArea(second) || first - second || a - b;
}

/** Finds the places that match some text, best first, each as { place, way }. `written` is the text with its accents. */
function rankedMatches(typed, written) {
  const readings = readingsOf(typed);
  const matches = [];
  for (const entry of searchIndex) {
    let best = entry.written === written ? "asWritten" : null;
    for (const reading of readings) {
      if (reading.level && reading.level !== levelOf(entry.place)) continue;
      for (const name of entry.spellings) {
        const way = wayToMatch(reading, name, entry);
        if (way && (best === null || RANKS[way] < RANKS[best])) best = way;
      }
    }
    if (best) matches.push({ place: entry.place, way: best });
  }
  const isWhole = ({ way }) => RANKS[way] <= RANKS.whole;
  return matches.sort((a, b) => RANKS[a.way] - RANKS[b.way] || (isWhole(a) ? byWidth(a.place, b.place) : 0));
}

/** Finds the places with a part of their name, or their name and then their parent's, that is nearly what was typed. */
function misspeltParts(typed) {
  const allowed = slipsAllowed(typed);
  if (allowed === 0) return [];
  const slipsIn = (text) => slipsBetween(typed, text, true);
  return searchIndex
    .map(({ place, spellings: [name], parent }) => {
      const withParent = typed.includes(" ") ? slipsIn(`${name} ${parent}`) : Infinity;
      // A match with the parent's name alone would bring in all of its areas.
      const counts = withParent <= allowed && withParent < slipsIn(parent);
      return { place, slips: Math.min(slipsIn(name), counts ? withParent : Infinity) };
    })
    .filter(({ slips }) => slips <= allowed)
    .sort((a, b) => a.slips - b.slips)
    .map(({ place }) => place);
}

/** Finds the places named by all but the last or first word, which may be a word for a level, such as "kommun". */
function withoutAWord(typed) {
  const words = typed.split(" ");
  if (words.length < 2 || /\d/.test(typed)) return [];
  return [words.slice(0, -1), words.slice(1)]
    .flatMap((rest) => rankedMatches(rest.join(" ")))
    .filter(({ way }) => ["whole", "oneSlip"].includes(way))
    .sort((a, b) => RANKS[a.way] - RANKS[b.way])
    .map(({ place }) => place);
}

/** Returns the places that match a query, best first. `near` is true if none has the spelling that was typed. */
export function matchesFor(query) {
  searchIndex ??= indexOfPlaces();
  const typed = folded(query);
  if (typed === "") return { found: [], near: false };
  const matches = rankedMatches(typed, query.trim().normalize().toLowerCase());
  if (matches.length === 0)
    return { found: [...new Set([...misspeltParts(typed), ...withoutAWord(typed)])], near: true };
  return {
    found: matches.map(({ place }) => place),
    near: matches.every(({ way }) => ["oneSlip", "slips"].includes(way)),
  };
}
