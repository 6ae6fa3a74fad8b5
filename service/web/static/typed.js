// Numbers as people type them: with a decimal comma, spaces between thousands, and any unit of the field's kind.
import { DAY, HOUR, YEAR } from "./numbers.js";

const SIZES = [
  { m: 1, km: 1e3, cm: 0.01, mm: 1e-3, ft: 0.3048, mi: 1609.344, mile: 1609.344, miles: 1609.344, nmi: 1852 },
  { hz: 1, khz: 1e3, mhz: 1e6, ghz: 1e9 },
  { ns: 1e-9, µs: 1e-6, μs: 1e-6, us: 1e-6, ms: 1e-3, s: 1, min: 60, h: HOUR, hour: HOUR, hours: HOUR, d: DAY, day: DAY, days: DAY, week: 7 * DAY, weeks: 7 * DAY, year: YEAR, years: YEAR },
  { "km/h": 1, kph: 1, kmh: 1, "m/s": 3.6, mph: 1.609344, kn: 1.852 },
  { "bit/s": 1, bps: 1, "kbit/s": 1e3, kbps: 1e3, "mbit/s": 1e6, mbps: 1e6, "gbit/s": 1e9, gbps: 1e9 },
  { "mm/h": 1, "in/h": 25.4 },
  { "°": 1, deg: 1 },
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
  if (typedUnit === "MW") return undefined; // megawatts, or milliwatts in capitals
  if (Object.hasOwn(LEVELS[to] ?? {}, from)) return LEVELS[to][from];
  const sizes = SIZES.find((kind) => Object.hasOwn(kind, from) && Object.hasOwn(kind, to));
  return sizes && ((number) => (number * sizes[from]) / sizes[to]);
}

// Gives the number in `unit`, or throws what is wrong.
export function parseNumber(typed, unit = "") {
  const [, digits, typedUnit] = typed.trim().replaceAll("−", "-").match(/^([+-]?[\d.,\s]*(?:e[+-]?\d+)?)\s*(.*)$/is);
  let text = digits.trim().replace(/(?<=\d)\s(?=\d{3}(?!\d))/g, "");
  if (!/^(%|dB)/i.test(typedUnit || unit) && /^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    throw new RangeError(`could be ${text.replace(",", "")} or ${text.replace(",", ".")}: enter the one that you mean.`);
  }
  if (/^[+-]?[1-9]\d{0,2}(,\d{3}){2,}$/.test(text)) text = text.replaceAll(",", "");
  const number = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(text) ? conversion(typedUnit, unit)?.(Number(text.replace(",", "."))) : NaN;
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
