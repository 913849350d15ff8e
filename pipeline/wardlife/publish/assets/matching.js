// Which places match what was typed.

import { isArea, parentOf, placesOf } from "./places.js";
import { data } from "./release.js";

// Letters that Unicode does not split into a plain letter and an accent.
const PLAIN_LETTERS = { ø: "o", ł: "l", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th" };
const LETTERS_FOR_A_SLIP = 4;
const MOST_SLIPS = 2;

function folded(text) {
  return text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\p{M}'’.]/gu, "")
    .replace(/[øłđðħıßæœþ]/g, (letter) => PLAIN_LETTERS[letter])
    .replaceAll("&", " and ")
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();
}

let searchIndex = null;

/** Builds the search index of names and codes, with wider places before areas. */
function indexOfPlaces() {
  const places = data.levels.flatMap(placesOf).sort((a, b) => isArea(a) - isArea(b) || a - b);
  return { places, names: data.names.map(folded), codes: data.codes.map(folded) };
}

/**
 * Finds the places that match exactly, best first: by the whole name or code, by its start, by words within it, and
 * then by words shared with the parent's name.
 */
function exactMatches(wanted) {
  const { places, names, codes } = searchIndex;
  const words = wanted.split(" ");
  const tiers = [[], [], [], []];
  for (const place of places) {
    const own = `${names[place]} ${codes[place]}`;
    if (!words.some((word) => own.includes(word))) continue;
    const others = words.filter((word) => !own.includes(word));
    if (names[place] === wanted || codes[place] === wanted) tiers[0].push(place);
    else if (names[place].startsWith(wanted) || codes[place].startsWith(wanted)) tiers[1].push(place);
    else if (others.length === 0) tiers[2].push(place);
    else if (others.every((word) => names[parentOf(place)].includes(word))) tiers[3].push(place);
  }
  return tiers.flat();
}

/** The fewest letters added, dropped, changed or swapped that turn `typed` into some stretch of `name`. */
function slipsBetween(typed, name) {
  let [older, last] = [[], Array(name.length + 1).fill(0)];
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
  return Math.min(...last);
}

/**
 * Finds names that match but for a few typing errors. Codes and long numbers get no such allowance, since one that
 * is nearly right belongs to another place.
 */
function nearMatches(wanted) {
  const { places, names } = searchIndex;
  const allowed = Math.min(Math.floor(wanted.length / LETTERS_FOR_A_SLIP), MOST_SLIPS);
  if (allowed === 0 || /\d{3}/.test(wanted)) return [];
  const withParent = (place) => (wanted.includes(" ") ? `${names[place]} ${names[parentOf(place)]}` : names[place]);
  return places
    .map((place) => ({ place, slips: slipsBetween(wanted, withParent(place)) }))
    .filter(
      ({ place, slips }) => slips <= allowed && slips < slipsBetween(wanted, names[parentOf(place)]) + !isArea(place),
    )
    .map((match) => ({ ...match, spare: Math.abs(names[match.place].length - wanted.length) }))
    .sort((a, b) => a.slips - b.slips || a.spare - b.spare)
    .map(({ place }) => place);
}

/** Returns the places that match a query. Near matches are given only where there is no exact one. */
export function matchesFor(query) {
  searchIndex ??= indexOfPlaces();
  const wanted = folded(query);
  const exact = wanted === "" ? [] : exactMatches(wanted);
  return exact.length > 0 ? { found: exact, near: false } : { found: nearMatches(wanted), near: true };
}
