// The API speaks of its own fields and units. The page retells that in the form's labels and units.
import { rounded } from "./numbers.js";
import { LAWS } from "./parts/fading.js";

const TERMS = new Map(Object.entries({
  ...LAWS, sc: "SC", egc: "EGC", mrc: "MRC",
  lcr_hz: "the fade rate", afd_s: "the fade duration", dwell_s: "the stay in a mode", max_distance_m: "the greatest distance",
  max_radius_m: "the greatest radius", envelope_correlation: "an envelope correlation", snr_db: "SNR",
}));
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

export const capitalised = (text) => text.replace(/^(the|over|under) /, (word) => word[0].toUpperCase() + word.slice(1));

export function retold(text, fields) {
  const inWords = (name) => {
    const field = name.includes("_") && fields.find((each) => (each.sentAs ?? each.name) === name);
    return field ? `“${nameOf(field)}”` : (TERMS.get(name) ?? name);
  };
  if (/columns are/i.test(text)) return text; // those are the user's own names
  return capitalised(text.replace(/(?<![\w.'-])[a-z_]+\b(?!\.\w)/g, inWords).replace(/\b(is|are) null\b/g, "$1 not given"));
}
