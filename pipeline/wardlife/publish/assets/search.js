// Search by name or code, as a combobox that works by keyboard.

import { byId, element, fill, quiet } from "./elements.js";
import { matchesFor } from "./matching.js";
import { levelOf, parentLevel, parentOf } from "./places.js";
import { data, nation } from "./release.js";
import { decimal } from "./words.js";

const MOST_MATCHES = 50;

/** Makes the list item for one match. Names repeat, so it also gives the place's parent or level, and its code. */
function matchOption(place, position) {
  const where = parentOf(place) === nation ? levelOf(place).one : data.names[parentOf(place)];
  const code = place === nation || data.codes[place] === data.names[place] ? "" : `, ${data.codes[place]}`;
  const attributes = { id: `match-${position}`, role: "option", "aria-selected": "false" };
  return element("li", attributes, data.names[place], " ", quiet(where + code));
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
    const { found, near } = matchesFor(input.value);
    matches = found.slice(0, MOST_MATCHES);
    fill(list, matches.map(matchOption));
    list.hidden = found.length === 0;
    const howMany =
      found.length === 0
        ? "No place matches."
        : `${near ? "Nothing has that spelling. Near matches" : "Matches"}: ${decimal(found.length)}.`;
    const advice =
      found.length > matches.length && parentLevel.first !== nation
        ? ` Add the ${parentLevel.one}'s name to narrow them.`
        : "";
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
