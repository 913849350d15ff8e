// Places that share a name with a place around them, as a county may have that of its chief city.

import { areasIn, holdersOf, isArea, levelOf, lowerLevels, placesOf } from "./places.js";
import { data, nation } from "./release.js";

/** The places' names as the release gives them. In `data.names`, namesakes have their level added. */
export const plainNames = [...data.names];

/** Returns the places that hold `place` and have the same name. */
export function namesakesAround(place) {
  return areasIn(place).length > 0 ? holdersOf(place).filter((holder) => plainNames[holder] === plainNames[place]) : [];
}

export function nameWithLevel(place) {
  return `${plainNames[place]} (${levelOf(place).one})`;
}

// Namesakes appear side by side in sentences, tables and charts, so their names are made distinct once, as the page
// loads. An area keeps its plain name, unless that is the nation's.
for (const place of lowerLevels.flatMap(placesOf)) {
  for (const holder of namesakesAround(place)) {
    if (holder !== nation) data.names[holder] = nameWithLevel(holder);
    if (holder === nation || !isArea(place)) data.names[place] = nameWithLevel(place);
  }
}
