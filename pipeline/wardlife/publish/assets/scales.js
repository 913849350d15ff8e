// The scale of a chart.

/** Returns a scale from the least figure or limit to the greatest, with two or more ticks at round numbers. */
export function scaleFor(figures, mostSteps = 6) {
  const ends = figures.flatMap(({ value, lower, upper }) => [value, lower, upper]).filter(Number.isFinite);
  if (ends.length === 0) return { ticks: [] };
  const smallestStep = 10 ** -figures[0].decimals;
  const least = ends.reduce((a, b) => Math.min(a, b)) - smallestStep;
  const most = ends.reduce((a, b) => Math.max(a, b)) + smallestStep;
  const rough = Math.max((most - least) / mostSteps, smallestStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const count = (size) => Math.floor(most / size) - Math.ceil(least / size) + 1;
  const sizes = [1, 2, 5, 10].map((times) => times * power);
  const step =
    sizes.find((size) => size >= rough && count(size) > 1) ?? sizes.findLast((size) => count(size) > 1) ?? power;
  const first = Math.ceil(least / step);
  return {
    ticks: Array.from({ length: count(step) }, (_, tick) => (first + tick) * step),
    decimals: Math.max(0, -Math.floor(Math.log10(step))),
    percent: (value) => (100 * (value - least)) / (most - least),
  };
}
