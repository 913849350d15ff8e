// A change in life expectancy in words.

import { BOLD, withBold } from "./elements.js";
import { _ } from "./language.js";
import { data } from "./release.js";
import { intervalText, signed, sizeInYears } from "./words.js";

// A sentence for each verdict, by which figure it names. `plain` names none, and is for when only one is in view.
const CHANGE_SENTENCES = {
  plain: (values) => ({
    // Translators: "it" is life expectancy, and {size} is such as "0.4 years" or "less than 0.1 years".
    rose: _("Since {period}, it {bold}rose by {size}{plain} ({confidence} interval {interval}).", values),
    fell: _("Since {period}, it {bold}fell by {size}{plain} ({confidence} interval {interval}).", values),
    similar: _(
      "Since {period}, there is {bold}no clear change{plain}: the difference of {change} years could be chance ({confidence} interval {interval}).",
      values,
    ),
  }),
  official: (values) => ({
    rose: _(
      "Since {period}, the official figure {bold}rose by {size}{plain} ({confidence} interval {interval}).",
      values,
    ),
    fell: _(
      "Since {period}, the official figure {bold}fell by {size}{plain} ({confidence} interval {interval}).",
      values,
    ),
    similar: _(
      "Since {period}, the official figure shows {bold}no clear change{plain}: the difference of {change} years could be chance ({confidence} interval {interval}).",
      values,
    ),
  }),
  pool: (values) => ({
    rose: _(
      "Since {period}, the official figure of its pool {bold}rose by {size}{plain} ({confidence} interval {interval}).",
      values,
    ),
    fell: _(
      "Since {period}, the official figure of its pool {bold}fell by {size}{plain} ({confidence} interval {interval}).",
      values,
    ),
    similar: _(
      "Since {period}, the official figure of its pool shows {bold}no clear change{plain}: the difference of {change} years could be chance ({confidence} interval {interval}).",
      values,
    ),
  }),
  modelled: (values) => ({
    rose: _(
      "Since {period}, the modelled figure {bold}rose by {size}{plain} ({confidence} interval {interval}).",
      values,
    ),
    fell: _(
      "Since {period}, the modelled figure {bold}fell by {size}{plain} ({confidence} interval {interval}).",
      values,
    ),
    similar: _(
      "Since {period}, the modelled figure shows {bold}no clear change{plain}: the difference of {change} years could be chance ({confidence} interval {interval}).",
      values,
    ),
  }),
};

/** Words a change since a period, with its interval. `named` is a key of `CHANGE_SENTENCES`. */
export function changeFinding(figure, verdict, period, named) {
  if (!verdict) return _("Since {period}, the change cannot be measured.", { period });
  const { value, lower, upper, decimals } = figure;
  const interval = intervalText(verdict === "fell" ? { ...figure, lower: -upper, upper: -lower } : figure);
  const sizes = { size: sizeInYears(value, decimals), change: signed(value, decimals) };
  return withBold(
    CHANGE_SENTENCES[named]({ ...BOLD, ...sizes, period, interval, confidence: data.confidence })[verdict],
  );
}
