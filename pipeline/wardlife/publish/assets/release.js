// The release's data, and how to read it. A place is a position: areas, then parents, then the nation.

export const data = JSON.parse(document.getElementById("data").textContent);
export const nation = data.codes.length - 1;
export const atBirth = data.indicators[0];

export function levelOf(place) {
  if (place === nation) return "national";
  return place < data.areas ? "area" : "parent";
}

export function rowOf(place, sex) {
  return place * data.sexes.length + data.sexes.indexOf(sex);
}

export function placesWhere(test) {
  return [...data.codes.keys()].filter(test);
}

export function membersOf(wider) {
  return placesWhere((place) => data.parents[place] === wider);
}

/** The place itself, or an area's parent. */
export function familyOf(place) {
  return place < data.areas ? data.parents[place] : place;
}

const unitSizes = new Uint32Array(data.codes.length);
for (const unit of data.units) unitSizes[unit] += 1;

/** A model fits each area alone, so its figures are not pooled even where the official ones are. */
export function isPooled(place, indicator) {
  return unitSizes[data.units[place]] > 1 && !indicator.key.startsWith("modelled:");
}

export function pooledWith(place) {
  return placesWhere((other) => other !== place && data.units[other] === data.units[place]);
}

export function textAt(coded, position) {
  return coded.texts[coded.codes[position]] ?? null;
}

/** Numbers are stored as whole tenths, or the like. `flags` is null where the measure does not apply. */
export function figureAt(figures, position) {
  const scaled = (name) => {
    const stored = figures[name][position];
    return stored === null ? null : stored / 10 ** figures.decimals;
  };
  return {
    value: scaled("value"),
    lower: scaled("lower"),
    upper: scaled("upper"),
    decimals: figures.decimals,
    flags: textAt(figures.flags, position)?.split(";").filter(Boolean) ?? null,
  };
}

export function figureOf(indicator, place, sex) {
  return figureAt(indicator, rowOf(place, sex));
}

/** The address of a view: a place, a sex and an indicator. An area and a parent may have the same code. */
export function addressOf({ place, sex, indicator }) {
  const parts = new URLSearchParams(place === nation ? {} : { [levelOf(place)]: data.codes[place] });
  parts.set("sex", sex);
  if (indicator !== atBirth) parts.set("measure", indicator.key);
  return `#${parts}`;
}

export function viewAt(address) {
  const parts = new URLSearchParams(address.slice(1));
  const [place = nation] = placesWhere((each) => parts.get(levelOf(each)) === data.codes[each]);
  return {
    place,
    sex: data.sexes.find((sex) => sex === parts.get("sex")) ?? data.sexes[0],
    indicator: data.indicators.find(({ key }) => key === parts.get("measure")) ?? atBirth,
    unknown: place === nation ? (parts.get("area") ?? parts.get("parent")) : null,
  };
}
