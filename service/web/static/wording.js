// The API speaks of its own fields and units. The page retells that in the form's labels and units.
import { rounded } from "./numbers.js";
import { LAWS } from "./parts/fading.js";

// For what has no field of its own in a form.
const TERMS = new Map(Object.entries({
  ...LAWS, sc: "SC", egc: "EGC", mrc: "MRC", ofdm: "OFDM", "isotropic scattering": "waves from all sides", "fixed-link": "the Dish link view", vigants: "Vigants-Barnett", dn1: "dN1", dn75: "dN75",
  lcr_hz: "the fade rate", afd_s: "the fade duration", dwell_s: "the stay in a mode", max_distance_m: "the greatest distance",
  max_radius_m: "the greatest radius", envelope_correlation: "an envelope correlation", power_correlation: "a power correlation", snr_db: "SNR",
  required_margin_db: "the required margin", diversity_gain_db: "the saving", mean_power_db: "the mean power", distance_m: "the distance",
  path_loss: "the path loss", fast_fading: "fast fading", doppler_hz: "the Doppler shift", speed_kmh: "the speed", mean_deg: "the mean direction",
  location_probability: "the share of places", code_rate: "the code rate", samples_db: "the log", distances_m: "the distances",
  "fade-duration": "this view", "fade-margin": "the Link budget view", "link-budget": "the Link budget view", eirp_dbm: "the EIRP", ecc_upper: "its upper bound",
}));
// For what the API's words would get wrong in a form, whose fields have other units and are chosen from menus.
const REWRITES = [
  [/ \(--[a-z][^)]*\)/g, ""],
  [/(?<=occupies), in Hz|(?<=spread) in seconds, such as 3e-7 for 300 ns| Delays are in seconds: 300 ns is 3e-7\./g, ""],
  [/give wideband, with a delay profile/g, "choose a “Delay profile”"],
  [/\bfast_fading must be true/g, "it needs a fading “Law”"],
  [/\b(use|goes to) coverage\b/g, "$1 the Coverage map view"],
  [/\bgo to network\b/g, "go to the Network view"],
  [/\bgoes to fit\b/g, "goes to the view “Fit a log”"],
  [/, or (use combiner|send them to fit as samples_db)/g, ""],
  [/\bthe kind independent/g, "independent antennas"],
  [/\bhas no path_loss\b/g, "has no path loss"],
  [/\bGive (subcarriers|direction):/g, "Give the $1:"],
  [/\bIn place of sensitivity_dbm, give/g, "Under “Sensitivity is”, choose “From noise”. Then give"],
  [/\b(is|are) null\b/g, "$1 not given"],
  [/\b\d(\.\d+)?e\+0[3-6]\b/g, (number) => String(Number(number))],
];
const UNIT = /_(dbm|dbi|db|m|mhz|hz|kmh|deg|s|c|hpa|mm_h|g_m3|mbps)$/;
const ABBREVIATIONS = /\b(eirp|snr|inr|los)\b/gi;

// "tx_power_dbm" is "Tx power".
export const labelOf = (name) => name.replace(UNIT, "").replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase()).replace(ABBREVIATIONS, (word) => word.toUpperCase());
const HOLDS = { above: (x, bound) => x > bound, "at least": (x, bound) => x >= bound, below: (x, bound) => x < bound, "at most": (x, bound) => x <= bound };

// A label is "Name (unit)".
export const nameOf = (field) => field.label.replace(/ \(.*\)$/, "");
export const unitOf = (field) => field.label.match(/ \((\S+)\)$/)?.[1] ?? "";

// `bounds` are as ["at least", 3], in the field's unit. One that only guards against overflow is named only when broken.
export function rangeText(field, bounds, typed) {
  const isBroken = ([kind, bound]) => [typed].flat().some((value) => !HOLDS[kind](value, bound));
  const named = bounds.filter((each) => isBroken(each) || Math.abs(each[1]) < 1e5);
  const unit = unitOf(field).replace(/^(?=[^°])/, " ");
  return `${nameOf(field)} must be ${(named.length ? named : bounds).map(([kind, bound]) => `${kind} ${rounded(bound, 12)}${unit}`).join(" and ")}.`;
}

export function errorText(field, detail, typed, retell) {
  const found = /^must be (above|at|below) /i.test(detail) ? [...detail.split(/\.(?: |$)/)[0].matchAll(/(above|at least|below|at most) (-?[\d.]+(?:e[+-]?\d+)?)/g)] : [];
  if (!found.length) return retell(detail);
  if (field.advice) return `${nameOf(field)} ${field.advice}`;
  return rangeText(field, found.map(([, kind, bound]) => [kind, bound / (field.scale ?? 1)]), typed);
}

export const capitalised = (text) => text.replace(/(?<=^|[.?] )(the|this|over|under|an?|wideband) /g, (word) => word[0].toUpperCase() + word.slice(1));

// An answer's `assumed`.
export const assumedWords = (assumed) => (assumed ?? []).map((words) => words.replace(/\w+_\w+|isotropic scattering/g, (name) => TERMS.get(name) ?? labelOf(name).toLowerCase()));

// `fields` may be any { name, label }. What stands in quotes or in a list of headings is kept as it is.
export function retold(text, fields) {
  const inWords = (name) => {
    if (/[' ]/.test(name) || !name.includes("_")) return TERMS.get(name) ?? name;
    const field = fields.find((each) => (each.sentAs ?? each.name) === name);
    const option = fields.find(({ options }) => options?.[name])?.options[name];
    return field ? `“${nameOf(field)}”` : (TERMS.get(name) ?? `“${option ?? labelOf(name)}”`);
  };
  const rewritten = REWRITES.reduce((result, [pattern, words]) => result.replace(pattern, words), text);
  if (/columns are/i.test(text)) return rewritten; // those are the user's own names
  const asLine = (advice, name, line) => `write ${line} under “${fields.find((field) => field.name === name)?.label ?? name}”`;
  const names = /(?<!\w)'[^']*'(?!\w)|(?:headings are: |just the columns ).*?\.(?= |$)|(?<![\w.'/-]|accept )[a-z][a-z\d_]*(-(link|budget|margin|duration))?\b(?![./]\w)/g;
  return capitalised(rewritten.replace(/\b((?:site_)?rename) ('.*?=[^'=]*')/g, asLine).replace(names, inWords));
}
