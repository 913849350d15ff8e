// The release's data, and how to read it. A place is a position, level after level, and a row is a place and a sex.

const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const DIGIT_OF = Uint8Array.from({ length: 128 }, (_, code) => DIGITS.indexOf(String.fromCharCode(code)));
const BASE = 32;

/** Decodes the numbers that `pack_numbers` in packing.py encodes. */
function unpacked(text) {
  const numbers = [];
  let [number, code, weight] = [0, 0, 1];
  for (let position = 0; position < text.length; position += 1) {
    const digit = DIGIT_OF[text.charCodeAt(position)];
    code += (digit % BASE) * weight;
    weight *= BASE;
    if (digit >= BASE) continue;
    number += code % 2 === 1 ? (code - 1) / 2 : -code / 2;
    numbers.push(code === 0 ? null : number);
    code = 0;
    weight = 1;
  }
  return numbers;
}

export const data = JSON.parse(document.getElementById("data").textContent, (_, value) =>
  typeof value?.packed === "string" ? unpacked(value.packed) : value,
);
export const nation = data.codes.length - 1;
export const atBirth = data.indicators[0];

export function rowOf(place, sex) {
  return place * data.sexes.length + data.sexes.indexOf(sex);
}

export function textAt(coded, position) {
  return coded.texts[coded.codes[position]] ?? null;
}

/**
 * Returns the figure at a position, scaled back from the whole numbers that are stored. Its `flags` is null where
 * the measure does not apply. Its `origin` lets a chart say what it shows when it is saved.
 */
export function figureAt(figures, position) {
  const scaled = (name) => {
    const stored = figures[name][position] ?? null;
    return stored === null ? null : stored / 10 ** figures.decimals;
  };
  return {
    value: scaled("value"),
    lower: scaled("lower"),
    upper: scaled("upper"),
    decimals: figures.decimals,
    flags: textAt(figures.flags, position)?.split(";").filter(Boolean) ?? null,
    origin: { figures, position },
    ...figures.narrow[position],
  };
}

export function figureOf(figures, place, sex) {
  return figureAt(figures, rowOf(place, sex));
}

/** Returns the measure to show for a place. A model has no figures for wider places, so they take the official one. */
export function standardFor(indicator, place) {
  return indicator.model && place >= data.levels[0].count ? atBirth : indicator;
}

/** Returns the positions of the entries for one place and sex, in a table that has `rows`. */
export function entriesOf(table, place, sex) {
  const row = rowOf(place, sex);
  return [...table.rows.keys()].filter((position) => table.rows[position] === row);
}

/** Returns a place's figure for each year of the trend. */
export function seriesOf(series, place, sex) {
  const { years } = data.periods;
  const start = (rowOf(place, sex) - series.firstRow) * years.length;
  return years.map((year, position) => ({ year, ...figureAt(series, start + position) }));
}

/** Returns, as text, the years behind a place's figure for a middle year. A model always uses the nation's years. */
export function periodOf(place, year, indicator = atBirth) {
  const { years, texts } = data.periods;
  return texts[data.years.codes[indicator.model ? nation : place]][years.indexOf(year)];
}
