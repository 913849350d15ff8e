// The colours of the map of changes. Only a figure that rose or fell takes the colour of its change.

import { _, capitalised } from "./language.js";
import { areaLevel, lowerLevels, placesOf } from "./places.js";
import { data, figureOf, rowOf, textAt } from "./release.js";
import { captionWithUnit, eitherSideOfZero, inClasses } from "./shading.js";
import { signed, subject } from "./words.js";

const COLOURS_OF_MOVES = { unchanged: "#dcd9d0", similar: "#dcd9d0", added: "#7b3294" };

function roseOrFell(place, sex) {
  return ["rose", "fell"].includes(textAt(data.moves, rowOf(place, sex)));
}

/** Returns the level to map at first: the lowest at which any figure rose or fell. */
export function firstLevelWithChanges() {
  const hasChange = (place) => data.sexes.some((sex) => roseOrFell(place, sex));
  return lowerLevels.find((level) => placesOf(level).some(hasChange)) ?? areaLevel;
}

export function shadesOfChange({ indicator, sex }) {
  const moveOf = (place) => textAt(data.moves, rowOf(place, sex));
  const hasMoved = (place) => roseOrFell(place, sex);
  const wordsFor = (move) => capitalised(data.moveWords[move] ?? _("No figure"));
  const shading = (places) => {
    const changes = inClasses(indicator, sex, places.filter(hasMoved), eitherSideOfZero, signed);
    const moves = [...new Set(places.map(moveOf))].filter((move) => !["rose", "fell", "removed"].includes(move));
    const coloured = moves.filter((move) => move in COLOURS_OF_MOVES);
    return {
      classes: [
        ...changes.classes,
        ...coloured.map((move) => ({ label: wordsFor(move), colour: COLOURS_OF_MOVES[move] })),
      ],
      colourOf: (place) => (hasMoved(place) ? changes.colourOf(place) : (COLOURS_OF_MOVES[moveOf(place)] ?? null)),
      blank: moves
        .filter((move) => !coloured.includes(move))
        .map(wordsFor)
        .join("; "),
    };
  };
  const describe = (place) => {
    const { value, decimals } = figureOf(indicator, place, sex);
    return hasMoved(place) ? _("{number} years", { number: signed(value, decimals) }) : wordsFor(moveOf(place));
  };
  const caption = captionWithUnit(subject({ indicator, sex }), indicator);
  return [{ key: "", title: _("The change"), caption, figures: indicator, shading, describe }];
}
