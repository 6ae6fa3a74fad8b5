// Everything on the page is built here, and strings only ever become text nodes.
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const byId = (id) => document.getElementById(id);
export const note = (text) => element("p", { className: "note" }, text);
export const optionsOf = (labels, unlisted = []) => Object.entries(labels).map(([value, label]) => element("option", { value, hidden: unlisted.includes(value) }, label));

// `words` lists the columns, after the first, that hold text and not numbers.
export function table(caption, headings, rows, { wide = false, words = [] } = {}) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell, index) => element(tag, { className: words.includes(index) ? "words" : "" }, cell)));
  const parts = [
    element("caption", {}, caption),
    element("thead", {}, row("th", headings)),
    element("tbody", {}, ...rows.map((cells) => row("td", cells))),
  ];
  return element("div", { className: wide ? "card wide" : "card", tabIndex: 0 }, element("table", {}, ...parts));
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}
