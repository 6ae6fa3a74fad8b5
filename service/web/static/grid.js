// A field that is a table. Its text has a line for each row, with "|" between the cells.
// A column has a name and a label. It may have parse, optional, range and when(texts), as a field may.
import { element } from "./dom.js";

export class Grid {
  #field;
  #input;
  #body = element("tbody");
  #shown = [];

  // `input` holds the text. The cells' own events go on to the form.
  constructor(field, input) {
    [this.#field, this.#input] = [field, input];
    const headings = element("tr", {}, ...field.columns.map(({ label }) => element("th", {}, label)));
    this.node = element("div", { className: "cells", id: `grid-${field.name}` }, element("table", { ariaLabel: field.label }, element("thead", {}, headings), this.#body));
    this.#body.addEventListener("input", () => this.#store());
    this.#body.addEventListener("paste", (event) => this.#paste(event));
  }

  // By row, the cells' texts. A column that does not apply is empty.
  get rows() {
    return this.#texts().map((cells) => cells.map((cell, column) => (this.#shown[column] ? cell : "")));
  }

  draw() {
    this.#body.replaceChildren();
    for (const line of this.#input.value.split("\n").filter((each) => each.trim())) this.#addRow(line.includes("|") ? line.split("|") : this.#field.olderLine(line));
    this.#addRow([]);
  }

  showColumns(texts) {
    this.#shown = this.#field.columns.map(({ when }) => when?.(texts) ?? true);
    for (const row of this.node.querySelectorAll("tr")) this.#shown.forEach((isShown, column) => (row.cells[column].hidden = !isShown));
  }

  #texts() {
    return [...this.#body.rows].map((row) => [...row.querySelectorAll("input")].map(({ value }) => value.replaceAll("|", "/").trim()));
  }

  #addRow(texts) {
    const cells = this.#field.columns.map(({ label }, column) => (
      element("td", {}, element("input", { type: "text", autocomplete: "off", value: texts[column] ?? "", ariaLabel: `${label}, row ${this.#body.rows.length + 1}` }))
    ));
    const remove = element("button", { type: "button", ariaLabel: "Remove this row" }, "×");
    const row = this.#body.appendChild(element("tr", {}, ...cells, element("td", {}, remove)));
    remove.addEventListener("click", () => {
      row.remove();
      this.#store();
      this.draw();
      this.#input.dispatchEvent(new Event("input", { bubbles: true }));
    });
  }

  // There is always an empty row to type in.
  #store() {
    const rows = this.#texts();
    this.#input.value = rows.filter((cells) => cells.some(Boolean)).map((cells) => cells.join("|")).join("\n");
    if (rows.at(-1).some(Boolean)) this.#addRow([]);
  }

  // A block from a spreadsheet fills the cells from here on. What does not fit joins the last cell, which then shows the fault.
  #paste(event) {
    const text = event.clipboardData.getData("text").replace(/[\r\n]+$/, "");
    if (!/[\t\n]/.test(text)) return;
    event.preventDefault();
    const { cellIndex, parentElement: { sectionRowIndex } } = event.target.closest("td");
    const columns = [...this.#shown.keys()].filter((column) => column >= cellIndex && this.#shown[column]);
    text.split(/\r?\n/).forEach((line, offset) => {
      const [row, cells] = [sectionRowIndex + offset, line.trimEnd().split("\t")];
      if (row === this.#body.rows.length) this.#addRow([]);
      if (cells.length > columns.length) cells.push(cells.splice(columns.length - 1).join("; "));
      cells.forEach((cell, index) => (this.#body.rows[row].cells[columns[index]].firstChild.value = cell));
    });
    event.target.dispatchEvent(new Event("input", { bubbles: true }));
  }
}
