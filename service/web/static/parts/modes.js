// A radio's modes, one a line: a name, which may have spaces or be left out, and then numbers. Rows pasted from a sheet will do.
import { entriesOf, parseLines, parseNumber } from "../typed.js";
import { unitOf } from "../wording.js";

// `parts` are the labels of the numbers by their names in the API. `ending` may take more from the end of a line's entries.
export function modesField({ parts, example, sortBy, ending = () => ({}), ...more }) {
  const units = Object.values(parts).map((label) => unitOf({ label }));
  function read(line, number) {
    const entries = entriesOf(line, [...units, "dBm"]);
    try {
      const last = ending(entries);
      const texts = entries.splice(-units.length);
      const numbers = Object.keys(parts).map((name, index) => [name, parseNumber(texts[index] ?? "", units[index])]);
      return { name: entries.join(" ") || undefined, ...Object.fromEntries(numbers), ...last };
    } catch {
      throw new RangeError(`cannot be read on line ${number}. Write it as “${example}”, with spaces between.`);
    }
  }
  const parse = (text) => parseLines(text, read).sort((first, second) => sortBy(first) - sortBy(second));
  return { name: "modes", label: "Modes", type: "lines", parse, parts, optional: true, placeholder: example, pointer: /\/modes(\/|$)/, ...more };
}
