export function evenly(from, to, count) {
  return Array.from({ length: count }, (_, index) => Number((from + ((to - from) * index) / (count - 1)).toPrecision(10)));
}

export function rounded(value, digits = 3) {
  if (value === null) return "–";
  const size = Math.abs(value);
  const text = size && (size < 1e-4 || size >= 1e7) ? value.toExponential(digits - 1) : String(Number(value.toPrecision(digits)));
  return text.replace(/^-/, "−");
}

export const decibels = (value) => (value === null ? "–" : value.toFixed(1).replace(/^-/, "−"));

// Enough digits to show the outage, however many nines come first.
export function availabilityText(outage) {
  if (outage < 1e-11) return "over 99.999999999 %";
  return `${Number((100 * (1 - outage)).toFixed(Math.max(1, Math.ceil(-Math.log10(outage)) - 1)))} %`;
}

export const distanceText = (metres) => (metres >= 1000 ? `${rounded(metres / 1000)} km` : `${rounded(metres)} m`);
