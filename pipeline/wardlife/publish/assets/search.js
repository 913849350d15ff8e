// Search by name or code, as a combobox that works by keyboard.

import { byId, element, fill, quiet } from "./elements.js";
import { _, decimal } from "./language.js";
import { matchesFor } from "./matching.js";
import { namesakesAround, plainNames } from "./namesakes.js";
import { levelOf, parentLevel, parentOf } from "./places.js";
import { data, nation } from "./release.js";

const MOST_MATCHES = 50;
// The postcodes of most countries: up to ten characters with a digit among them, and no whole word.
const POSTCODE = /^(?=.*\d)(?!.*[a-z]{4})[a-z\d -]{2,10}$/i;

/** Says what tells a place from others of its name: its parent or its level, or both if a wider place has its name. */
function whereabouts(place) {
  const [level, parent] = [levelOf(place), parentOf(place)];
  if (parent === nation) return level.one;
  const name = data.names[parent];
  return namesakesAround(place).length > 0 ? _("{level} in {name}", { level, name }) : name;
}

function matchOption(place, position) {
  const code = place === nation || data.codes[place] === plainNames[place] ? "" : `, ${data.codes[place]}`;
  const attributes = { id: `match-${position}`, role: "option", "aria-selected": "false" };
  return element("li", attributes, plainNames[place], " ", quiet(whereabouts(place) + code));
}

function countSentence({ found, near }) {
  if (found.length === 0) return _("No place matches.");
  const number = decimal(found.length);
  return near
    ? _("Nothing has that spelling. Near matches: {number}.", { number })
    : _("Matches: {number}.", { number });
}

/** Says what to try when a query matches no place, or too many to list. */
function adviceOn(query, { found }) {
  const hasParents = parentLevel.first !== nation;
  if (found.length > MOST_MATCHES && hasParents) return _("Add the {parent}'s name to narrow them.");
  if (found.length > 0) return "";
  if (POSTCODE.test(query)) return _("This page cannot look up a postcode. Type the name of your {area}.");
  if (!hasParents) return _("Check the spelling, or type only the first letters of your {area}.");
  return _("Check the spelling, or type the name of your {parent} and choose from its {area:plural}.");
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
    const result = matchesFor(input.value);
    matches = result.found.slice(0, MOST_MATCHES);
    fill(list, matches.map(matchOption));
    list.hidden = matches.length === 0;
    const [count, advice] = [countSentence(result), adviceOn(input.value.trim(), result)];
    byId("match-note").textContent = count;
    byId("match-advice").textContent = advice;
    byId("announcement").textContent = `${count} ${advice}`;
    byId("suggestions").hidden = false;
    input.setAttribute("aria-expanded", String(matches.length > 0));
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
