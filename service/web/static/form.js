// A view's inputs. A field has a name, a label that ends in its "(unit)", and a default value. It may have:
//   options (a menu) or type (checkbox, list, text, lines, file, hidden); optional; placeholder; hint; when(texts)
//   wide, and folded for one that is rarely used; ofFile for one that describes the user's file, which a preset leaves alone
//   range and whole, for a number that the page itself computes with; or parse(text)
//   sentAs, scale and pointer: its name in the API, its unit in the API's, and where its errors point; advice for them
// An address holds only what differs from the defaults, so a default must never change.
import { element, optionsOf } from "./dom.js";
import { parseNumber } from "./numbers.js";
import { errorText, nameOf, rangeText, retold, unitOf } from "./wording.js";

const MOST_LIST_ENTRIES = 8; // as many as there are colours

function inputFor(field) {
  if (field.options) return element("select", {}, ...optionsOf(field.options));
  if (field.type === "lines") return element("textarea", { rows: 5, spellcheck: false, placeholder: field.placeholder ?? "" });
  const type = ["checkbox", "file", "hidden"].includes(field.type) ? field.type : "text";
  return element("input", { type, autocomplete: "off", placeholder: field.placeholder ?? "" });
}

function numbersOf(field, text) {
  const unit = unitOf(field);
  if (field.type !== "list") return parseNumber(text, unit);
  const entries = (unit ? text.replaceAll(unit, " ") : text).trim().split(/\s*;\s*|\s*,\s+|\s+/);
  // "3,6" could be one number or two.
  if (entries.length > MOST_LIST_ENTRIES || (entries.length === 1 && entries[0].includes(",") && !/^[-−]?0,\d+$/.test(entries[0]))) {
    throw new RangeError(`takes up to ${MOST_LIST_ENTRIES} numbers with spaces between, such as 1.5 3.`);
  }
  return entries.map((entry) => parseNumber(entry, unit));
}

function valueOf(field, input) {
  if (field.type === "file") return input.files[0];
  if (field.type === "checkbox") return input.checked;
  if (field.options || field.type === "text") return input.value.trim();
  let value;
  try {
    value = field.parse ? field.parse(input.value) : numbersOf(field, input.value);
  } catch (error) {
    throw new RangeError(`${nameOf(field)} ${error.message}`);
  }
  const [low, high] = field.range ?? [];
  if (value < low || value > high) throw new RangeError(rangeText(field, [["at least", low], ["at most", high]], value));
  if (field.whole && !Number.isInteger(value)) throw new RangeError(`${nameOf(field)} must be a whole number.`);
  return value;
}

export class Form {
  #controls = new Map();
  #folds = [];
  #values = {};

  constructor(root, groups) {
    root.replaceChildren(...Object.entries(groups).map(([legend, fields]) => this.#group(legend, fields)));
  }

  #group(legend, fields) {
    const boxes = (isFolded) => fields.filter(({ folded = false }) => folded === isFolded).map((field) => this.#add(field));
    const open = boxes(false);
    const fold = element("details", {}, element("summary"), element("div", { className: "folded" }, ...boxes(true)));
    this.#folds.push(fold);
    return element("fieldset", {}, element("legend", {}, legend), ...open, fold);
  }

  #add(given) {
    const field = given.type === "hidden" ? { label: "", ...given } : given;
    const input = Object.assign(inputFor(field), { id: `field-${field.name}`, name: field.name });
    const label = element("label", { htmlFor: input.id }, field.label);
    const error = element("p", { className: "error", id: `error-${field.name}` });
    input.setAttribute("aria-describedby", error.id);
    const hint = field.hint ? [element("p", { className: "hint" }, field.hint)] : [];
    const isWide = field.wide || ["checkbox", "lines", "file"].includes(field.type);
    const className = `field ${field.type ?? ""} ${isWide ? "wide" : ""}`;
    const box = element("div", { className }, ...(field.type === "checkbox" ? [input, label] : [label, input]), ...hint, error);
    this.#controls.set(field.name, { field, input, error, box });
    return box;
  }

  input(name) {
    return this.#controls.get(name)?.input;
  }

  get #fields() {
    return [...this.#controls.values()].map(({ field }) => field);
  }

  // What every field would hold after `write(given)`: those that are not given go back to their defaults.
  #completed(given) {
    const textOf = ({ name, value = "", options }) => {
      const text = String(given[name] ?? value);
      return options && !Object.hasOwn(options, text) ? String(value) : text;
    };
    return Object.fromEntries(this.#fields.filter(({ type }) => type !== "file").map((field) => [field.name, textOf(field)]));
  }

  write(given) {
    for (const [name, text] of Object.entries(this.#completed(given))) {
      const input = this.input(name);
      if (input.type === "checkbox") input.checked = text === "true";
      else input.value = text;
    }
  }

  texts() {
    const entries = [...this.#controls].filter(([, { field }]) => field.type !== "file");
    return Object.fromEntries(entries.map(([name, { field, input }]) => [name, field.type === "checkbox" ? String(input.checked) : input.value]));
  }

  changedTexts() {
    return Object.entries(this.texts()).filter(([name, text]) => text !== String(this.#controls.get(name).field.value ?? ""));
  }

  // As if it had been typed.
  change(name, text) {
    this.input(name).value = text;
    this.input(name).dispatchEvent(new Event("input", { bubbles: true }));
  }

  withPreset(preset) {
    const texts = this.texts();
    const ofFile = this.#fields.filter((field) => field.ofFile && texts.file_name).map(({ name }) => [name, texts[name]]);
    return this.#completed({ ...preset, ...Object.fromEntries(ofFile) });
  }

  holds(preset) {
    return JSON.stringify(this.texts()) === JSON.stringify(this.withPreset(preset));
  }

  showWhatApplies() {
    const texts = this.texts();
    for (const { field, box } of this.#controls.values()) box.hidden = field.type === "hidden" || !(field.when?.(texts) ?? true);
    for (const fold of this.#folds) {
      const inside = [...this.#controls.values()].filter(({ box }) => !box.hidden && fold.contains(box));
      fold.hidden = !inside.length;
      fold.firstChild.textContent = `More: ${inside.map(({ field }) => nameOf(field)).join(", ")}`;
      fold.parentElement.hidden = !fold.parentElement.querySelector(".field:not([hidden])");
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
        values[name] = valueOf(field, input);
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
    return control ? this.#mark(control, errorText(control.field, detail, this.#values[control.field.name], (text) => this.retell(text))) : this.retell(detail);
  }

  retell(text) {
    return retold(text, this.#fields.filter(({ label }) => label));
  }

  #mark({ input, error, box }, message) {
    error.textContent = message;
    input.setAttribute("aria-invalid", String(Boolean(message)));
    if (message) box.closest("details")?.setAttribute("open", "");
    return message;
  }
}
