// Numbers as people like to read them.
export const [HOUR, DAY, YEAR] = [3600, 86400, 365.25 * 86400];

export function evenly(from, to, count) {
  return Array.from({ length: count }, (_, index) => Number((from + ((to - from) * index) / (count - 1)).toPrecision(10)));
}

export const logEvenly = (from, to, count) => evenly(Math.log10(from), Math.log10(to), count).map((log) => 10 ** log);
export const fraction = (percent) => (percent === undefined ? undefined : Number((percent / 100).toPrecision(15)));

const superscript = (exponent) => [...String(Number(exponent))].map((each) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[each] ?? "⁻").join("");

export function rounded(value, digits = 3) {
  if (value === null) return "–";
  const size = Math.abs(value);
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
  const text = size && (size < 1e-4 || size >= 1e7) ? `${Number(mantissa)}×10${superscript(exponent)}`.replace(/^1×/, "") : String(Number(value.toPrecision(digits)));
  return text.replace(/^-/, "−");
}

// A value that is shown beside a `bound` gets the digits that keep it on its own side, or it could contradict the verdict.
function apartFrom(bound, value, fewestDigits, written) {
  let digits = fewestDigits;
  const isTied = () => typeof bound === "number" && value !== bound && written(value, digits) === written(bound, digits);
  while (digits < fewestDigits + 6 && isTied()) digits += 1;
  return written(value, digits);
}

const withDecimals = (value, decimals) => value.toFixed(decimals).replace(/^-(?=0\.0+$)/, "").replace(/^-/, "−");
export const decibels = (value, bound) => (value === null ? "–" : apartFrom(bound, value, 1, withDecimals));
export const gapText = (db) => `${decibels(Math.abs(db), 0)} dB`;

// Rounded down, so that a link never reads as reaching a round figure that it misses. The nudge is for binary fractions.
const roundedDown = (percent, decimals) => `${Number((Math.floor((percent + 1e-12) * 10 ** decimals) / 10 ** decimals).toFixed(decimals))} %`;

// Enough digits to show the outage, however many nines come first. Targets are in percent.
export function availabilityText(outage, target) {
  if (outage < 1e-11) return "over 99.999999999 %";
  return apartFrom(target, 100 * (1 - outage), Math.max(1, Math.ceil(-Math.log10(outage)) - 1), roundedDown);
}

export function shareText(share, target) {
  if (share === 0 || share === 1) return `${100 * share} %`;
  if (share < 1e-6 || share > 1 - 1e-6) return share < 0.5 ? "under 0.0001 %" : "over 99.9999 %";
  return share > 0.99 ? availabilityText(1 - share, target) : `${apartFrom(target, 100 * share, 3, rounded)} %`;
}

function lengthText(metres, digits) {
  if (Number(metres.toPrecision(digits)) >= 1000) return `${rounded(metres / 1000, digits)} km`;
  return metres && metres < 1 ? `${rounded(100 * metres, digits)} cm` : `${rounded(metres, digits)} m`;
}

export const distanceText = (metres) => (metres === null ? "–" : lengthText(metres, 3));

// A limit is rounded to its safe side, so that it holds when it is typed back in.
export function floored(value, digits = 3) {
  const step = value ? 10 ** (Math.floor(Math.log10(value)) + 1 - digits) : 1;
  return Number((Math.floor(value / step + 1e-9) * step).toPrecision(digits));
}
export const tenthsUp = (value) => Math.ceil(10 * value - 1e-9) / 10;

// Where the reach is over `bound`, it gets the digits that show so.
export function reachText(metres, bound) {
  if (metres === null) return "–";
  const digits = [3, 4, 5, 6].find((each) => !(metres > bound) || floored(metres, each) > bound) ?? 9;
  return lengthText(floored(metres, digits), digits);
}

export function frequencyText(hertz, digits = 3) {
  const [size, unit] = [[1e9, "GHz"], [1e6, "MHz"], [1e3, "kHz"]].find(([from]) => hertz >= from) ?? [1, "Hz"];
  return `${rounded(hertz / size, digits)} ${unit}`;
}

export const rateText = (mbps) => (mbps < 0.1 ? `${rounded(1000 * mbps)} kbit/s` : `${rounded(mbps)} Mbit/s`);
export const countText = (count) => count.toLocaleString("en");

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

export function howOftenText(rateHz, digits = 2) {
  if (rateHz === null) return "–";
  if (rateHz * YEAR < 1e-3) return "less than once in 1000 years";
  return rateHz > 1 ? `${rounded(rateHz, digits)} times a second` : `once in ${durationText(1 / rateHz, digits)}`;
}

export const listText = (items) => (items.length > 1 ? `${items.slice(0, -1).join(", ")} and ${items.at(-1)}` : items.join(""));
