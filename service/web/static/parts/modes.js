// A radio's modes, in a table with a column for each value.
import { entriesOf } from "../typed.js";
import { unitOf } from "../wording.js";

// A value outside these ranges stands in the wrong column.
export const SENSITIVITY = { name: "sensitivity_dbm", label: "Sensitivity (dBm)", range: [-200, 0] };
export const SNR = { name: "snr_db", label: "SNR (dB)", range: [-50, 80] };
export const RATE = { name: "rate_mbps", label: "Rate (Mbit/s)" };

// Up to 1.2.0, an address had a mode's name and numbers with spaces between. `olderCount(entries)` is how many are not the name.
export function modesField({ columns, olderCount, hint, ...more }) {
  function olderLine(line) {
    const entries = entriesOf(line, [...columns.map(unitOf), "dBm"]);
    const numbers = entries.splice(-olderCount(entries));
    return [entries.join(" "), ...numbers];
  }
  return {
    name: "modes", label: "Modes", type: "grid", columns: [{ name: "name", label: "Name", type: "text", optional: true }, ...columns], olderLine,
    optional: true, isOwn: true, pointer: /\/modes(\/|$)/, hint: `${hint} You can paste rows from a spreadsheet.`, ...more,
  };
}
