// A view's inputs. A field has a name, a label that ends in its "(unit)", and a default value. It may have:
//   options (a menu) or type (checkbox, list, text, lines, grid, file, files, hidden); optional; placeholder; hint; when(texts); wide
//   folded, for one that is rarely used: it is out of sight only while it holds its default, so that must be a neutral one
//   unlisted, the options that only another view can set; brings, by option, the texts that it gives to untouched fields
//   isOwn, for one that does not follow the link into other views; ofFile, for one that describes the user's file, which a preset leaves alone
//   standsForFile, for one that is typed in place of a file
//   range and whole, for a number that the page itself computes with; or parse(text)
//   sentAs, scale and pointer: its name in the API, its unit in the API's, and where its errors point; advice for them
// An address holds only what differs from the defaults, so a default must never change.
import { element, optionsOf } from "./dom.js";
import { Grid } from "./grid.js";
import { entriesOf, LINE, parseNumber } from "./typed.js";
import { errorText, nameOf, rangeText, retold, unitOf } from "./wording.js";

const MOST_LIST_ENTRIES = 8; // as many as there are colours
const takesFiles = ({ type }) => type === "file" || type === "files";
const defaultOf = (field) => String(field.value ?? "");

// The same fields, which apply only where `test(texts)` holds too.
export const onlyWhen = (test, fields) => fields.map((field) => ({ ...field, when: (texts) => test(texts) && (field.when?.(texts) ?? true) }));

function inputFor(field) {
  if (field.options) return element("select", {}, ...optionsOf(field.options, field.unlisted));
  if (field.type === "lines") return element("textarea", { rows: field.rows ?? 4, spellcheck: false, placeholder: field.placeholder ?? "" });
  if (takesFiles(field)) return element("input", { type: "file", multiple: field.type === "files", title: " " });
  const type = { checkbox: "checkbox", hidden: "hidden", grid: "hidden" }[field.type] ?? "text";
  return element("input", { type, autocomplete: "off", placeholder: field.placeholder ?? "" });
}

function numbersOf(field, text) {
  const unit = unitOf(field);
  if (field.type !== "list") return parseNumber(text, unit);
  const entries = entriesOf(text, [unit]);
  // "3,6" could be one number or two.
  if (entries.length > MOST_LIST_ENTRIES || (entries.length === 1 && entries[0].includes(",") && !/^[-−]?0,\d+\D*$/.test(entries[0]))) {
    throw new RangeError(`takes up to ${MOST_LIST_ENTRIES} numbers with spaces between, such as 1.5 3.`);
  }
  return entries.map((entry) => parseNumber(entry, unit));
}

function parsed(field, text) {
  if (field.type === "text") return text.trim();
  if (!text.trim()) throw new RangeError(`${nameOf(field)} is needed.`);
  let value;
  try {
    value = field.parse ? field.parse(text) : numbersOf(field, text);
  } catch (error) {
    throw new RangeError(`${nameOf(field)} ${error.message}`);
  }
  const [low, high] = field.range ?? [];
  if (value < low || value > high) throw new RangeError(rangeText(field, [["at least", low], ["at most", high]], value));
  if (field.whole && !Number.isInteger(value)) throw new RangeError(`${nameOf(field)} must be a whole number.`);
  return value;
}

const rowText = (field, number, text) => `${nameOf(field)}, ${field.columns ? "row" : "line"} ${number}: ${text}`;

function rowOf(field, cells, number) {
  const entryOf = (column, index) => (column.optional && !cells[index] ? [] : [[column.name, parsed(column, cells[index])]]);
  try {
    return { ...Object.fromEntries(field.columns.flatMap(entryOf)), [LINE]: number };
  } catch (error) {
    throw new RangeError(rowText(field, number, error.message));
  }
}

function valueOf({ field, input, files, grid }) {
  if (takesFiles(field)) return field.type === "files" ? files : files?.[0];
  if (field.type === "checkbox") return input.checked;
  if (grid) return grid.rows.flatMap((cells, index) => (cells.some(Boolean) ? rowOf(field, cells, index + 1) : [])).sort((first, second) => field.sortBy(first) - field.sortBy(second));
  return field.options ? input.value : parsed(field, input.value);
}

export class Form {
  #controls = new Map();
  #unfolders = [];
  #values = {};

  constructor(root, groups) {
    root.replaceChildren(...Object.entries(groups).map(([legend, fields]) => this.#group(legend, fields)));
  }

  #group(legend, fields) {
    const more = element("button", { type: "button", className: "more" });
    const group = element("fieldset", {}, element("legend", {}, legend), ...fields.map((field) => this.#add(field)), more);
    more.addEventListener("click", () => {
      const first = group.querySelector(".folded:not([hidden]) :is(input:not([type=hidden]), select, textarea)");
      for (const box of group.querySelectorAll(".folded")) box.classList.remove("folded");
      this.showWhatApplies();
      first.focus();
    });
    this.#unfolders.push(more);
    return group;
  }

  #add(given) {
    const field = given.type === "hidden" ? { label: "", ...given } : given;
    const input = Object.assign(inputFor(field), { id: `field-${field.name}`, name: field.name });
    const label = element("label", { htmlFor: input.id }, field.label);
    const error = element("p", { className: "error", id: `error-${field.name}` });
    input.setAttribute("aria-describedby", error.id);
    if (field.brings) input.addEventListener("input", () => this.#bring(field.brings[input.value] ?? {}));
    const grid = field.columns && new Grid(field, input);
    const shown = grid ? [grid.node] : takesFiles(field) ? [element("output")] : [];
    const hint = field.hint ? [element("p", { className: "hint" }, field.hint)] : [];
    const isWide = field.wide || field.hint || takesFiles(field) || ["checkbox", "lines"].includes(field.type);
    const className = `field ${takesFiles(field) ? "file" : (field.type ?? "")} ${isWide ? "wide" : ""}`;
    const box = element("div", { className }, ...(field.type === "checkbox" ? [input, label] : [label, input]), ...shown, ...hint, error);
    this.#controls.set(field.name, { field, input, error, box, grid });
    return box;
  }

  #bring(texts) {
    for (const [name, text] of Object.entries(texts)) {
      const { field, input } = this.#controls.get(name) ?? {};
      if (input && input.value === defaultOf(field)) input.value = text;
    }
  }

  input(name) {
    return this.#controls.get(name)?.input;
  }

  // A file input is left empty, since a browser says nothing when the file that it holds is chosen again.
  hold(name, files) {
    const control = Object.assign(this.#controls.get(name), { files });
    control.input.value = "";
    control.box.querySelector("output").textContent = files.map((file) => file.name).join(", ");
  }

  get #fields() {
    return [...this.#controls.values()].map(({ field }) => field);
  }

  // What every field would hold after `write(given)`: those that are not given go back to their defaults.
  #completed(given) {
    const textOf = (field) => {
      const text = String(given[field.name] ?? defaultOf(field));
      return field.options && !Object.hasOwn(field.options, text) ? defaultOf(field) : text;
    };
    return Object.fromEntries(this.#fields.filter((field) => !takesFiles(field)).map((field) => [field.name, textOf(field)]));
  }

  write(given) {
    for (const [name, text] of Object.entries(this.#completed(given))) {
      const { field, input, box, grid } = this.#controls.get(name);
      if (input.type === "checkbox") input.checked = text === "true";
      else input.value = text;
      grid?.draw();
      box.classList.toggle("folded", Boolean(field.folded));
    }
  }

  texts() {
    const entries = [...this.#controls].filter(([, { field }]) => !takesFiles(field));
    return Object.fromEntries(entries.map(([name, { field, input }]) => [name, field.type === "checkbox" ? String(input.checked) : input.value]));
  }

  changedTexts() {
    return Object.entries(this.texts()).filter(([name, text]) => text !== defaultOf(this.#controls.get(name).field));
  }

  // As if it had been typed.
  change(name, text) {
    this.input(name).value = text;
    this.input(name).dispatchEvent(new Event("input", { bubbles: true }));
  }

  withPreset(preset) {
    const texts = this.texts();
    const hasFile = this.#fields.some((field) => (takesFiles(field) && texts[`${field.name}_name`]) || (field.standsForFile && texts[field.name]));
    const ofFile = this.#fields.filter((field) => field.ofFile && hasFile).map(({ name }) => [name, texts[name]]);
    return this.#completed({ ...preset, ...Object.fromEntries(ofFile) });
  }

  withoutFiles() {
    return Object.fromEntries(this.changedTexts().filter(([name]) => !this.#controls.get(name).field.ofFile));
  }

  holds(preset) {
    return JSON.stringify(this.texts()) === JSON.stringify(this.withPreset(preset));
  }

  showWhatApplies() {
    const texts = this.texts();
    for (const { field, box, grid } of this.#controls.values()) {
      box.hidden = field.type === "hidden" || !(field.when?.(texts) ?? true);
      grid?.showColumns(texts);
    }
    for (const [name] of this.changedTexts()) this.#controls.get(name).box.classList.remove("folded");
    for (const more of this.#unfolders) {
      const group = more.parentElement;
      const folded = [...this.#controls.values()].filter(({ box }) => box.parentElement === group && box.matches(".folded:not([hidden])"));
      more.hidden = !folded.length;
      more.textContent = `More: ${folded.map(({ field }) => nameOf(field)).join(", ")}`;
      group.hidden = !group.querySelector(".field:not([hidden])");
    }
  }

  // The values of the fields that apply, and what is wrong with those that cannot be read.
  read() {
    this.showWhatApplies();
    const [values, faults] = [{}, []];
    for (const [name, control] of this.#controls) {
      const { field, input, box } = control;
      this.#mark(control, "");
      if (field.type === "hidden" && input.value) values[name] = input.value;
      if (box.hidden || (field.optional && !input.value.trim())) continue;
      try {
        values[name] = valueOf(control);
      } catch (error) {
        faults.push(this.#mark(control, error.message));
      }
    }
    this.#values = values;
    return { values, faults };
  }

  // An API error in the form's words. It is also shown beside its field, if it has one.
  showError({ pointer, detail }) {
    const pointsAt = ({ name, sentAs = name, pointer: pattern = new RegExp(`/${sentAs}(/\\d+)?$`) }) => pattern.test(pointer);
    const control = [...this.#controls.values()].find(({ field, box }) => !box.hidden && pointsAt(field));
    if (!control) return this.retell(detail);
    const { field } = control;
    const [, index, part = ""] = pointer.match(/\/(\d+)(?:\/(\w+))?$/) ?? [];
    const typed = this.#values[field.name];
    const row = typed?.[index];
    const retell = (text) => this.retell(text);
    if (!row?.[LINE]) return this.#mark(control, errorText(field, detail, typed, retell));
    const column = field.columns?.find(({ name }) => name === part) ?? { label: retell(part) };
    return this.#mark(control, rowText(field, row[LINE], errorText(column, detail, row[part], (text) => this.retell(text, field.columns))));
  }

  // Of two fields with one name in the API, the one that applies is meant.
  retell(text, columns = []) {
    const labelled = [...this.#controls.values()].filter(({ field }) => field.label && !takesFiles(field));
    return retold(text, [...columns, ...labelled.sort((first, second) => first.box.hidden - second.box.hidden).map(({ field }) => field)]);
  }

  #mark({ input, error, box }, message) {
    error.textContent = message;
    input.setAttribute("aria-invalid", String(Boolean(message)));
    if (message) box.classList.remove("folded");
    return message;
  }
}
