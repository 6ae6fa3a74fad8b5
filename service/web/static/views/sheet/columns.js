// How each column was read, with menus to correct it. A correction is a line HEADING=COLUMN of the field `rename`.
import { element, optionsOf, table } from "../../dom.js";
import { askAboutPlace } from "../../parts/files.js";
import { labelOf } from "../../wording.js";

const USES = { unused: "Not used", ignored: "Ignored", carried: "Carried through" };
const [AS_FOUND, IGNORE] = ["?", ""];
const awaitingUnit = new Map(); // by heading, the column that was chosen: a bare number is no distance until its unit is

export const forgetChoices = () => awaitingUnit.clear();

export function renamesIn(text = "") {
  const pairs = text.split("\n").map((line) => line.match(/^(.+)=(.*)$/)).filter(Boolean);
  return new Map(pairs.map(([, heading, column]) => [heading.trim().replace(/\s+/g, " "), column.trim()]));
}

// From the field as it is now, since another correction may have come after this table was drawn.
function correct(form, { key, number }, column) {
  const renames = renamesIn(form.input("rename").value);
  renames.delete(`#${number}`); // an older address names the column by its place
  if (column === AS_FOUND) renames.delete(key);
  else renames.set(key, column);
  form.change("rename", [...renames].map((pair) => pair.join("=")).join("\n"));
}

// Older addresses name by its place a heading that is long, or has an apostrophe or a line break. The answer puts the heading there.
export function questionAboutPlace({ columns }, form) {
  const renames = renamesIn(form.input("rename").value);
  const entry = columns.find(({ key, number }) => key !== `#${number}` && renames.has(`#${number}`) && !columns.some((other) => other.key === `#${number}`));
  if (!entry) return null;
  const column = renames.get(`#${entry.number}`);
  return askAboutPlace(`Is “${entry.key}” the column that is to be ${column ? `read as “${labelOf(column.split(" ")[0])}”` : "ignored"}?`, {
    Yes: () => correct(form, entry, column),
    "No, drop that correction": () => correct(form, entry, renames.get(entry.key) ?? AS_FOUND),
  });
}

export const needsLook = ({ status, is_doubt }) => is_doubt || status === "unused";

function menusFor(entry, known, form) {
  const { number, key, heading, status, direction } = entry;
  const labels = Object.fromEntries([...known.keys()].sort().map((name) => [name, labelOf(name)]));
  const columns = element("select", { id: `column-${number}`, ariaLabel: `Read ${heading} as` }, ...optionsOf({ [AS_FOUND]: "–", [IGNORE]: "Ignore", ...labels }));
  const units = element("select", { id: `unit-${number}`, ariaLabel: `Unit of ${heading}` });
  function showUnits() {
    const choices = known.get(columns.value)?.units ?? [];
    const isAwaited = awaitingUnit.has(key);
    units.replaceChildren(element("option", { value: "", hidden: true }, isAwaited ? "Which?" : (entry.unit ?? "")), ...choices.map((unit) => element("option", {}, unit)));
    units.value = !isAwaited && choices.includes(entry.unit) ? entry.unit : "";
    units.hidden = !choices.length;
    units.disabled = choices.length < 2 || Boolean(direction && !isAwaited);
    units.ariaInvalid = String(isAwaited);
  }
  columns.value = awaitingUnit.get(key) ?? { read: entry.column, ignored: IGNORE }[status] ?? AS_FOUND;
  columns.addEventListener("change", () => {
    awaitingUnit.delete(key);
    if (known.get(columns.value)?.needs_unit) awaitingUnit.set(key, columns.value);
    else correct(form, entry, columns.value);
    showUnits();
  });
  units.addEventListener("change", () => {
    awaitingUnit.delete(key);
    correct(form, entry, `${columns.value} (${units.value})`);
  });
  showUnits();
  return [columns, units];
}

export function columnsTable(answer, tell, form) {
  const known = new Map(answer.known_columns.map((column) => [column.name, column]));
  const cells = answer.columns.map((entry, index) => {
    const { heading, status, column, direction, note, reason, is_doubt } = entry;
    const meaning = status === "read" ? `${known.get(column)?.meaning ?? ""}${direction ? ` (${direction.replaceAll("_", " ")})` : ""}` : USES[status];
    const sample = answer.rows.map((row) => row.cells[index]).find(Boolean) ?? "";
    const said = note ?? [status === "read" && is_doubt && "Needs a look", reason, meaning].filter(Boolean).join(". ");
    return [heading, sample, ...menusFor(entry, known, form), element("span", { className: needsLook(entry) ? "prose check" : "prose" }, tell(said))];
  });
  const card = table("How each column was read", ["Heading", "First value", "Read as", "Unit", "Meaning"], cells, { wide: true, words: [1, 2, 3, 4] });
  return Object.assign(card, { id: "columns" });
}
