// Search by name or code, as a combobox that works by keyboard.

import { byId, element, fill, quiet } from "./elements.js";
import { data, levelOf, nation } from "./release.js";
import { decimal } from "./words.js";

const MOST_MATCHES = 50;
// Letters that Unicode does not split into a plain letter and an accent.
const PLAIN_LETTERS = { ø: "o", ł: "l", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th" };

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

/** Best first: the whole name or code, its start, words within it, and then words shared with the parent's name. */
function matchesFor(query) {
  searchIndex ??= { names: data.names.map(folded), codes: data.codes.map(folded) };
  const { names, codes } = searchIndex;
  const wanted = folded(query);
  if (wanted === "") return [];
  const words = wanted.split(" ");
  const tiers = [[], [], [], []];
  for (let place = nation; place >= 0; place -= 1) {
    const own = `${names[place]} ${codes[place]}`;
    if (!words.some((word) => own.includes(word))) continue;
    const others = words.filter((word) => !own.includes(word));
    if (names[place] === wanted || codes[place] === wanted) tiers[0].push(place);
    else if (names[place].startsWith(wanted) || codes[place].startsWith(wanted)) tiers[1].push(place);
    else if (others.length === 0) tiers[2].push(place);
    else if (others.every((word) => names[data.parents[place]]?.includes(word))) tiers[3].push(place);
  }
  const isArea = (place) => place < data.areas;
  return tiers.flatMap((tier) => tier.sort((a, b) => isArea(a) - isArea(b) || a - b));
}

/** Names repeat, so each match gives its parent and its code. */
function matchOption(place, position) {
  const where = { area: data.names[data.parents[place]], parent: "parent area", national: "all areas" };
  const attributes = { id: `match-${position}`, role: "option", "aria-selected": "false" };
  return element("li", attributes, data.names[place], " ", quiet(`${where[levelOf(place)]}, ${data.codes[place]}`));
}

export function startSearch(choose) {
  const input = byId("search");
  const list = byId("matches");
  let matches = [];
  let active = -1;

  function activate(position) {
    list.children[active]?.setAttribute("aria-selected", "false");
    active = position;
    input.removeAttribute("aria-activedescendant");
    if (active < 0) return;
    list.children[active].setAttribute("aria-selected", "true");
    list.children[active].scrollIntoView({ block: "nearest" });
    input.setAttribute("aria-activedescendant", list.children[active].id);
  }

  function close() {
    activate(-1);
    matches = [];
    byId("suggestions").hidden = true;
    input.setAttribute("aria-expanded", "false");
  }

  function suggest() {
    close();
    if (input.value.trim() === "") return;
    const found = matchesFor(input.value);
    matches = found.slice(0, MOST_MATCHES);
    fill(list, matches.map(matchOption));
    list.hidden = found.length === 0;
    const howMany = found.length === 0 ? "No area matches." : `Matches: ${decimal(found.length)}.`;
    const advice = found.length > matches.length ? " Add the parent area's name to narrow them." : "";
    byId("match-note").textContent = howMany + advice;
    byId("announcement").textContent = howMany + advice;
    byId("suggestions").hidden = false;
    input.setAttribute("aria-expanded", String(found.length > 0));
  }

  function pick(position) {
    const place = matches[position];
    if (place === undefined) return;
    input.value = "";
    close();
    choose(place);
  }

  input.addEventListener("input", suggest);
  input.addEventListener("focus", suggest);
  input.addEventListener("blur", close);
  input.addEventListener("keydown", (event) => {
    if (event.key === "Escape") close();
    if (event.key === "Enter") pick(Math.max(active, 0));
    if (matches.length > 0 && (event.key === "ArrowDown" || event.key === "ArrowUp")) {
      event.preventDefault();
      activate(event.key === "ArrowDown" ? (active + 1) % matches.length : (active > 0 ? active : matches.length) - 1);
    }
  });
  // The list must not take the focus, or it would close before the click lands.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  list.addEventListener("click", (event) => pick([...list.children].indexOf(event.target.closest("li"))));
}
