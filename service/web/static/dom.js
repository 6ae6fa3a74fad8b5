// Everything on the page is built here, and strings only ever become text nodes.
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const byId = (id) => document.getElementById(id);

export function banner(text, tone = "", ...more) {
  return element("div", { className: `card banner ${tone}` }, element("span", {}, text), ...more);
}

export function table(caption, headings, rows, className = "") {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const parts = [
    element("caption", {}, caption),
    element("thead", {}, row("th", headings)),
    element("tbody", {}, ...rows.map((cells) => row("td", cells))),
  ];
  return element("div", { className: `card ${className}`, tabIndex: 0 }, element("table", {}, ...parts));
}
