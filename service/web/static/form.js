// A view's inputs. A field has a name, a label and a default value, and may have:
// options (a menu), type (checkbox, list, text, file), optional, wide, when(texts), and the pointer that its errors carry.
import { element } from "./dom.js";

const MOST_LIST_ENTRIES = 8;
const parseNumber = (text) => (text.trim() ? Number(text.replace("−", "-")) : NaN);

function inputFor(field) {
  if (field.options) {
    return element("select", {}, ...Object.entries(field.options).map(([value, label]) => element("option", { value }, label)));
  }
  const type = ["checkbox", "file"].includes(field.type) ? field.type : "text";
  return element("input", { type, autocomplete: "off", placeholder: field.placeholder ?? "" });
}

export class Form {
  #controls = new Map();

  constructor(root, groups) {
    root.replaceChildren(
      ...Object.entries(groups).map(([legend, fields]) =>
        element("fieldset", {}, element("legend", {}, legend), ...fields.map((field) => this.#add(field))),
      ),
    );
  }

  #add(field) {
    const input = Object.assign(inputFor(field), { id: `field-${field.name}`, name: field.name });
    const label = element("label", { htmlFor: input.id }, field.label);
    const error = element("p", { className: "error", id: `error-${field.name}` });
    input.setAttribute("aria-describedby", error.id);
    const className = `field ${field.type ?? ""} ${field.wide || field.type === "checkbox" ? "wide" : ""}`;
    const box = element("div", { className }, ...(field.type === "checkbox" ? [input, label] : [label, input]), error);
    this.#controls.set(field.name, { field, input, error, box });
    return box;
  }

  input(name) {
    return this.#controls.get(name).input;
  }

  // Fields that are not given go back to their defaults.
  write(texts) {
    for (const [name, { field, input }] of this.#controls) {
      const text = String(texts[name] ?? field.value ?? "");
      if (field.type === "checkbox") input.checked = text === "true";
      else if (field.options) input.value = Object.hasOwn(field.options, text) ? text : field.value;
      else if (field.type !== "file") input.value = text;
    }
  }

  #texts() {
    const entries = [...this.#controls].filter(([, { field }]) => field.type !== "file");
    return Object.fromEntries(entries.map(([name, { field, input }]) => [name, field.type === "checkbox" ? String(input.checked) : input.value]));
  }

  changedTexts() {
    return Object.entries(this.#texts()).filter(([name, text]) => text !== String(this.#controls.get(name).field.value ?? ""));
  }

  // The values of the fields that apply, or null if one cannot be read.
  read() {
    const texts = this.#texts();
    const values = {};
    let readable = true;
    for (const [name, control] of this.#controls) {
      const { field, input, box } = control;
      this.#mark(control, "");
      box.hidden = field.when ? !field.when(texts) : false;
      if (box.hidden || (field.optional && !input.value.trim())) continue;
      if (field.type === "file") values[name] = input.files[0];
      else if (field.type === "checkbox") values[name] = input.checked;
      else if (field.options || field.type === "text") values[name] = input.value.trim();
      else {
        const isList = field.type === "list";
        const numbers = (isList ? input.value.trim().split(/\s*;\s*|,?\s+/) : [input.value]).map(parseNumber);
        if (!numbers.every(Number.isFinite) || numbers.length > MOST_LIST_ENTRIES) {
          const wanted = isList ? `up to ${MOST_LIST_ENTRIES} numbers with spaces between` : "a number";
          this.#mark(control, `Enter ${wanted}, using a point for decimals.`);
          readable = false;
        }
        values[name] = isList ? numbers : numbers[0];
      }
    }
    return readable ? values : null;
  }

  // Shows an API error beside its field; false if it has none.
  showError({ pointer, detail }) {
    const control = [...this.#controls.values()].find(
      ({ field, box }) => !box.hidden && (field.pointer ? field.pointer.test(pointer) : pointer.endsWith(`/${field.name}`)),
    );
    if (control) this.#mark(control, control.field.advice ?? detail);
    return Boolean(control);
  }

  #mark({ input, error }, message) {
    error.textContent = message;
    input.setAttribute("aria-invalid", String(Boolean(message)));
  }
}
