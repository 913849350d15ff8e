// A view is all that the reader has chosen: a place, a sex and an indicator; the ranked list and whether it has all
// its rows; the grouping by deprivation; the map's level, shade and zoom; and a section of the page. The address holds
// it, so a link reopens it.

import { areaLevel, levelOf, lowerLevels, placesOf } from "./places.js";
import { atBirth, data, nation } from "./release.js";

// An added level's key could be `sex` or `map`, so it is given as a value.
const OWN_KEYS = ["area", "parent"];
// The parts of a view that stand in the address as they are. Each is "" until the reader chooses one.
const TEXT_PARTS = ["shade", "list", "rows", "grouping", "zoom", "section"];

/**
 * Returns the URL fragment that reopens a view. It gives the place's level too, since a code is unique only within
 * one.
 */
export function addressOf(view) {
  const { place, sex, indicator, mapLevel } = view;
  const [level, code] = [levelOf(place).key, data.codes[place]];
  const where = OWN_KEYS.includes(level) ? { [level]: code } : { level, code };
  const parts = new URLSearchParams(place === nation ? {} : where);
  parts.set("sex", sex);
  if (indicator !== atBirth) parts.set("measure", indicator.key);
  if (mapLevel !== areaLevel) parts.set("map", mapLevel.key);
  for (const name of TEXT_PARTS) if (view[name]) parts.set(name, view[name]);
  return `#${parts}`;
}

/** Returns what the release knows of an area that it no longer lists, if anything. */
export function formerArea(code) {
  return data.former?.find((area) => area.code === code);
}

/** Returns the view that an address holds. That of a former area leads to the first of its successors. */
export function viewAt(address) {
  const parts = new URLSearchParams(address.slice(1));
  const levelKey = OWN_KEYS.find((key) => parts.has(key)) ?? parts.get("level");
  const code = parts.get(OWN_KEYS.includes(levelKey) && parts.has(levelKey) ? levelKey : "code");
  const level = lowerLevels.find(({ key }) => key === levelKey);
  const place = level && placesOf(level).find((each) => data.codes[each] === code);
  const onlyParent = !level && levelKey === "parent" && code === data.codes[areaLevel.count];
  return {
    place: place ?? (level === areaLevel ? formerArea(code)?.successors[0] : null) ?? nation,
    sex: data.sexes.find((sex) => sex === parts.get("sex")) ?? data.sexes[0],
    indicator: data.indicators.find(({ key }) => key === parts.get("measure")) ?? atBirth,
    mapLevel: lowerLevels.find(({ key }) => key === parts.get("map")) ?? areaLevel,
    ...Object.fromEntries(TEXT_PARTS.map((name) => [name, parts.get(name) ?? ""])),
    unknown: place === undefined && !onlyParent ? code : null,
  };
}

/** Returns the view without how far the reader has scrolled and zoomed, which a link to another view leaves behind. */
export function withoutPosition(view) {
  return { ...view, zoom: "", section: "" };
}

/**
 * Returns the view moved to another place. The map keeps its level if the place is of that level, and else shows
 * areas. The list is kept for a place of the same level, since it has the same lists, but is shortened again.
 */
export function viewOf(place, view) {
  return {
    ...withoutPosition(view),
    place,
    mapLevel: levelOf(place) === view.mapLevel ? view.mapLevel : areaLevel,
    list: levelOf(place) === levelOf(view.place) ? view.list : "",
    rows: "",
  };
}
