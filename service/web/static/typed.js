// Numbers as people type or paste them: with a decimal comma, spaces between thousands, as a fraction, and with any unit of the field's kind.
import { DAY, HOUR, YEAR } from "./numbers.js";

const withPlurals = (sizes) => Object.fromEntries(Object.entries(sizes).flatMap(([unit, size]) => [[unit, size], [`${unit}s`, size]]));
const SIZES = [
  { m: 1, km: 1e3, cm: 0.01, mm: 1e-3, ft: 0.3048, feet: 0.3048, mi: 1609.344, nmi: 1852, ...withPlurals({ metre: 1, meter: 1, mile: 1609.344 }) },
  { hz: 1, khz: 1e3, mhz: 1e6, ghz: 1e9 },
  {
    ns: 1e-9, µs: 1e-6, μs: 1e-6, us: 1e-6, ms: 1e-3, s: 1, sec: 1, min: 60, h: HOUR, hr: HOUR, d: DAY,
    ...withPlurals({ second: 1, minute: 60, hour: HOUR, day: DAY, week: 7 * DAY, month: YEAR / 12, year: YEAR }),
  },
  { "km/h": 1, kph: 1, kmh: 1, "m/s": 3.6, mph: 1.609344, kn: 1.852 },
  Object.fromEntries(["", "k", "m", "g"].flatMap((prefix, power) => ["bit/s", "b/s", "bps"].map((unit) => [prefix + unit, 1000 ** power]))),
  { "mm/h": 1, "in/h": 25.4 },
  { "°": 1, deg: 1, ...withPlurals({ degree: 1 }) },
];
const inDbm = (milliwatts) => (power) => 10 * Math.log10(power * milliwatts);
const LEVELS = {
  dbm: { dbw: (level) => level + 30, mw: inDbm(1), w: inDbm(1e3), kw: inDbm(1e6) },
  dbi: { db: (gain) => gain, dbd: (gain) => gain + 2.15 },
};

// The function that brings a number from one unit to another, if there is one.
function conversion(typedUnit, fieldUnit) {
  const [from, to] = [typedUnit.toLowerCase(), fieldUnit.toLowerCase()];
  if (!from || from === to) return (number) => number;
  if (typedUnit === "MW" || /B(\/s|ps)$/.test(typedUnit)) return undefined; // megawatts and bytes, or else a slip of the capitals
  if (Object.hasOwn(LEVELS[to] ?? {}, from)) return LEVELS[to][from];
  const sizes = SIZES.find((kind) => Object.hasOwn(kind, from) && Object.hasOwn(kind, to));
  return sizes && ((number) => (number * sizes[from]) / sizes[to]);
}

function bareNumber(digits, unit) {
  let text = digits.trim().replace(/(?<=\d)\s(?=\d{3}(?!\d))|(?<=^[+-])\s/g, "");
  if (!/^(%|dB)/i.test(unit) && /^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    throw new RangeError(`could be ${text.replace(",", "")} or ${text.replace(",", ".")}: enter the one that you mean.`);
  }
  if (/^[+-]?[1-9]\d{0,2}(,\d{3}){2,}$/.test(text)) text = text.replaceAll(",", "");
  return /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text.replace(",", ".")) : NaN;
}

// Gives the number in `unit`, or throws what is wrong.
export function parseNumber(typed, unit = "") {
  const [, digits, divisor, typedUnit] = typed.trim().replace(/[−‐‑‒–—]/g, "-").match(/^([+-]?[\d.,\s]*(?:e[+-]?\d+)?)(?:\/\s*(\d+))?\s*(.*)$/is);
  const mayDivide = !/^(%|dB)/.test(unit); // there 1/3 could be a third of all, and 20/23 two levels
  const bare = divisor && !mayDivide ? NaN : bareNumber(digits, typedUnit || unit) / (divisor ?? 1);
  const number = conversion(typedUnit, unit)?.(bare);
  if (!Number.isFinite(number)) throw new RangeError(`must be a number${unit && `, in ${unit}`}.`);
  return typedUnit ? Number(number.toPrecision(14)) : number;
}

// The entries of a list or a line. A number keeps its unit, if that is of the kind of one of `units`.
export function entriesOf(text, units) {
  const entries = [];
  for (const word of text.trim().split(/\s*;\s*|\s*,\s+|\s+/)) {
    const isUnit = word && /\d$/.test(entries.at(-1) ?? "") && units.some((unit) => conversion(word, unit));
    entries.push(isUnit ? `${entries.pop()} ${word}` : word);
  }
  return entries;
}

export const LINE = Symbol("line"); // JSON leaves it out of a request

// Reads each line that is not empty. The objects that `read` makes remember their lines, for the server's errors.
export function parseLines(text, read) {
  return text.split("\n").flatMap((line, index) => (line.trim() ? [Object.assign(read(line.trim(), index + 1), { [LINE]: index + 1 })] : []));
}
