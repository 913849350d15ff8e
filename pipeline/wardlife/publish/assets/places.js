// The levels, and which place lies in which. A nation's only parent is in no level.

import { data, nation } from "./release.js";

export const areaLevel = data.levels[0];
export const nationLevel = data.levels.at(-1);
export const parentLevel = data.levels.find(({ key }) => key === "parent") ?? nationLevel;
export const lowerLevels = data.levels.filter((level) => level !== nationLevel && level.count > 0);

export function levelOf(place) {
  return data.levels.find(({ first, count }) => place >= first && place < first + count);
}

export function isArea(place) {
  return place < areaLevel.count;
}

export function placesOf({ first, count }) {
  return Array.from({ length: count }, (_, position) => first + position);
}

// The page of revisions has areas that are no longer listed, after the others. They cover no ground.
const areasOfPlaces = data.codes.map(() => []);
for (const { placeOf } of data.levels) {
  for (const [area, place] of placeOf.slice(0, areaLevel.listed).entries()) areasOfPlaces[place]?.push(area);
}

export function areasIn(place) {
  return areasOfPlaces[place];
}

/** Returns the place of the given level that holds all of `place`, or null if none does. */
export function holderOf(place, { placeOf }) {
  const [first, ...others] = areasIn(place);
  return others.every((area) => placeOf[area] === placeOf[first]) ? placeOf[first] : null;
}

/** Returns the places of wider levels that hold all of `place`, ending with the nation. */
export function holdersOf(place) {
  const wider = data.levels.filter((level) => level === nationLevel || level.count < levelOf(place).count);
  const levels = isArea(place) ? data.levels.slice(1) : wider;
  return levels.map((level) => holderOf(place, level)).filter((holder) => holder !== null && holder !== place);
}

/** Returns the place that `place` is compared with and ranked in: an area's parent, and otherwise the nation. */
export function parentOf(place) {
  return isArea(place) ? parentLevel.placeOf[place] : nation;
}

/** The place, its parent and the nation. */
export function lineage(place) {
  return [...new Set([place, parentOf(place), nation])];
}

/** The place itself, or an area's parent. */
export function familyOf(place) {
  return isArea(place) ? parentOf(place) : place;
}

/** Returns the places of a level that make up a wider place, or none if any of them crosses its edge. */
export function partsOf(wider, level) {
  if (wider === nation) return placesOf(level);
  const parts = [...new Set(areasIn(wider).map((area) => level.placeOf[area]))];
  return parts.every((part) => part !== null && holderOf(part, levelOf(wider)) === wider) ? parts : [];
}

const unitSizes = new Uint32Array(areaLevel.count);
for (const unit of data.units) unitSizes[unit] += 1;

/** Whether an area's figure is that of a pool. A model fits each area alone, so its figures are never pooled. */
export function isPooled(place, indicator) {
  return isArea(place) && unitSizes[data.units[place]] > 1 && !indicator.model;
}

export function pooledWith(place) {
  return placesOf(areaLevel).filter((other) => other !== place && data.units[other] === data.units[place]);
}
