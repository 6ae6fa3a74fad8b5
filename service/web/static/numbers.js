// Numbers as people type them, and as they like to read them.
export function evenly(from, to, count) {
  return Array.from({ length: count }, (_, index) => Number((from + ((to - from) * index) / (count - 1)).toPrecision(10)));
}

export const logEvenly = (from, to, count) => evenly(Math.log10(from), Math.log10(to), count).map((log) => 10 ** log);
export const fraction = (percent) => (percent === undefined ? undefined : Number((percent / 100).toPrecision(15)));

// Takes a decimal comma, spaces between thousands, and the field's own unit. Throws what is wrong.
export function parseNumber(typed, unit = "") {
  let text = typed.trim().replaceAll("−", "-");
  if (unit && text.toLowerCase().endsWith(unit.toLowerCase())) text = text.slice(0, -unit.length).trim();
  text = text.replace(/(?<=\d)\s(?=\d{3}(?!\d))/g, "");
  if (unit !== "%" && !unit.startsWith("dB") && /^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    throw new RangeError(`could be ${text.replace(",", "")} or ${text.replace(",", ".")}: enter the one that you mean.`);
  }
  if (/^[+-]?[1-9]\d{0,2}(,\d{3}){2,}$/.test(text)) text = text.replaceAll(",", "");
  const number = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text.replace(",", ".")) : NaN;
  if (!Number.isFinite(number)) throw new RangeError(`must be a number${unit && `, in ${unit}`}.`);
  return number;
}

const superscript = (exponent) => [...String(Number(exponent))].map((each) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[each] ?? "⁻").join("");

export function rounded(value, digits = 3) {
  if (value === null) return "–";
  const size = Math.abs(value);
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
  const text = size && (size < 1e-4 || size >= 1e7) ? `${Number(mantissa)}×10${superscript(exponent)}`.replace(/^1×/, "") : String(Number(value.toPrecision(digits)));
  return text.replace(/^-/, "−");
}

export const decibels = (value) => (value === null ? "–" : value.toFixed(1).replace(/^-0\.0$/, "0.0").replace(/^-/, "−"));

// Enough digits to show the outage, however many nines come first.
export function availabilityText(outage) {
  if (outage < 1e-11) return "over 99.999999999 %";
  return `${Number((100 * (1 - outage)).toFixed(Math.max(1, Math.ceil(-Math.log10(outage)) - 1)))} %`;
}

export function shareText(share) {
  if (share === 0 || share === 1) return `${100 * share} %`;
  if (share < 1e-6 || share > 1 - 1e-6) return share < 0.5 ? "under 0.0001 %" : "over 99.9999 %";
  return share > 0.99 ? availabilityText(1 - share) : `${rounded(100 * share)} %`;
}

export function distanceText(metres) {
  if (metres === null) return "–";
  return metres >= 1000 ? `${rounded(metres / 1000)} km` : `${rounded(metres)} m`;
}

const [HOUR, DAY, YEAR] = [3600, 86400, 365.25 * 86400];
const TIME_UNITS = [[2 * YEAR, YEAR, "years"], [2 * DAY, DAY, "days"], [2 * HOUR, HOUR, "hours"], [120, 60, "min"], [1, 1, "s"], [1e-3, 1e-3, "ms"], [0, 1e-6, "µs"]];

export function durationText(seconds, digits = 3) {
  if (seconds === null) return "–";
  const [, size, unit] = TIME_UNITS.find(([from]) => seconds >= from);
  return `${rounded(seconds / size, digits)} ${unit}`;
}

// Over the shortest period in which it adds up to a second.
export function timeLostText(outage) {
  if (outage * YEAR < 1e-3) return "under 1 ms a year";
  const [period, name] = [[HOUR, "an hour"], [DAY, "a day"]].find(([seconds]) => outage * seconds >= 1) ?? [YEAR, "a year"];
  return `${durationText(outage * period, 2)} ${name}`;
}

export function howOftenText(rateHz) {
  if (rateHz === null) return "–";
  if (rateHz * YEAR < 1e-3) return "less than once in 1000 years";
  return rateHz > 1 ? `${rounded(rateHz, 2)} times a second` : `once in ${durationText(1 / rateHz, 2)}`;
}

export const listText = (items) => (items.length > 1 ? `${items.slice(0, -1).join(", ")} and ${items.at(-1)}` : items.join(""));
