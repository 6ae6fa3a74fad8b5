// A table of results, which also goes into the download. A fact is [label, value, unit, text]; one with no value is left out.
import { table } from "../dom.js";
import { decibels, distanceText, reachText, shareText } from "../numbers.js";

// A `bound` is what the verdict compares the value with.
export const inDb = (label, value, unit = "dB", bound = null) => [label, value, unit, `${decibels(value ?? null, bound)} ${unit}`];
export const inMetres = (label, value) => [label, value, "m", distanceText(value)];
export const asReach = (label, value, bound) => [label, value, "m", reachText(value, bound)];
export const asShare = (label, value, bound) => [label, value, "fraction", shareText(value, bound)];

export function results(allFacts, caption = "Result") {
  const facts = allFacts.filter(([, value]) => value !== null && value !== undefined);
  return {
    card: table(caption, ["Quantity", "Value"], facts.map(([label, , , text]) => [label, text])),
    rows: facts.map(([label, value, unit]) => [caption, label, null, null, unit, value, null]),
  };
}
