// Figures as text.

import { data } from "./release.js";

const formats = new Map();

export function decimal(value, decimals = 0) {
  if (!formats.has(decimals)) {
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    formats.set(decimals, new Intl.NumberFormat("en-GB", digits));
  }
  return formats.get(decimals).format(value).replace("-", "−");
}

export function signed(value, decimals) {
  return `${value > 0 ? "+" : ""}${decimal(value, decimals)}`;
}

export function valueText({ value, decimals, flags }) {
  if (value !== null) return decimal(value, decimals);
  return flags === null ? "None" : "Withheld";
}

export function valueWithUnit(figure, { unit }) {
  return `${valueText(figure)} ${figure.value === null ? "" : unit}`.trim();
}

export function intervalText({ lower, upper, decimals }) {
  return lower === null ? "" : `${decimal(lower, decimals)} to ${decimal(upper, decimals)}`;
}

export function subject({ indicator, sex }) {
  return `${indicator.title}, ${data.people[sex]}`;
}

export function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
