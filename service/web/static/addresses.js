// An address is "#view?field=text&…". Each tab remembers the one at which its view was left.
import { byId, element } from "./dom.js";

export function addressOf(view, texts) {
  const query = new URLSearchParams(texts).toString();
  return `#${view}${query && "?"}${query}`;
}

export function parseAddress(address) {
  const [view, query] = address.slice(1).split("?");
  return { view, texts: Object.fromEntries(new URLSearchParams(query)) };
}

export const tabOf = (view) => byId(`tab-${view}`);
export const lastTextsOf = (view) => parseAddress(tabOf(view).hash).texts;

// To another view with these texts. What only that view has, such as the user's modes, stays as it was left.
export const linkTo = (view, texts, label = tabOf(view).textContent) => element("a", { href: addressOf(view, { ...lastTextsOf(view), ...texts }) }, label);
