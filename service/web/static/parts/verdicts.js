// What the mobile link and the dish link say alike of a budget: its verdict, its lines, and its availability over a sweep.
import { axis, spot, targetLine } from "../charts.js";
import { table } from "../dom.js";
import { availabilityText, decibels, gapText, listText } from "../numbers.js";
import { judged } from "./doubts.js";
import { inDb } from "./facts.js";

function targetText({ target, target_margin_db, places }) {
  const targets = [
    target !== undefined && `${target} %`,
    target === undefined && places !== undefined && `the shadow margin for ${places} % of places`,
    target_margin_db !== undefined && `a margin of ${target_margin_db} dB`,
  ].filter(Boolean);
  return `${targets.length > 1 ? "the stricter of " : ""}${listText(targets)}`;
}

export function budgetVerdict(values, { verdict, margin_db, required_margin_db, eirp_dbm }) {
  const [target, margin] = [targetText(values), `has a margin of ${decibels(margin_db)} dB`];
  const overLimit = verdict && verdict !== "pass" && eirp_dbm > values.max_eirp_dbm ? "the link's EIRP is over the limit. " : "";
  const say = (rest) => judged(verdict, overLimit ? `${overLimit}It ${rest}` : `the link ${rest}`);
  if (!target) return say(`${margin}.${verdict ? "" : " Give a target for a verdict."}`);
  if (required_margin_db === null) return say(`misses ${target} at any margin.`);
  const gap = gapText(margin_db - required_margin_db);
  if (verdict !== "pass" && margin_db < required_margin_db) return say(`misses ${target} by ${gap}.`);
  return say(`${overLimit ? "would meet" : "meets"} ${target} with ${gap} to spare.`);
}

export const marginFacts = ({ margin_db, required_margin_db }) => [
  inDb("Margin", margin_db, "dB", required_margin_db),
  inDb("Required margin", required_margin_db, "dB", margin_db),
];

export function budgetLines({ line_items }) {
  const lines = line_items.map((item) => [item.label, decibels(item.value_db), `${decibels(item.running_total, item === line_items.at(-1) ? 0 : null)} ${item.unit}`]);
  const rows = line_items.map((item) => ["Budget", item.label, "Change (dB)", item.value_db, `Total (${item.unit})`, item.running_total, null]);
  return { card: table("Budget", ["Item", "Change (dB)", "Total"], lines), rows };
}

// `curves` are lines of outage. Availability reads best in nines, which is the outage on a reversed log axis.
export function availabilityChart({ title, x, curves, here, outage, target }) {
  const allowed = target === undefined ? 1e-3 : 1 - target / 100;
  const traces = [...curves, ...(target === undefined ? [] : [targetLine(curves[0].x, allowed)]), spot("This link", here, outage)];
  for (const trace of traces) Object.assign(trace, { text: trace.y.map((each) => availabilityText(each ?? 1)), hovertemplate: "%{x:.4~r}: %{text}" });
  const nines = Math.min(Math.max(Math.ceil(-Math.log10(allowed)) + 3, Math.ceil(-Math.log10(outage + 1e-11))), 11);
  const tickvals = Array.from({ length: nines + 1 }, (_, count) => 10 ** -count);
  const scale = { type: "log", range: [0.1, -nines - 0.1], tickvals, ticktext: tickvals.map((each) => availabilityText(each)), quantity: "Outage (1 − availability)" };
  return { title, x, y: axis("Availability", scale), traces };
}
