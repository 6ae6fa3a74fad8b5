// An address is "#view?field=text&…". Each tab remembers the one at which its view was left.
import { byId, element } from "./dom.js";

export function addressOf(view, texts) {
  const query = new URLSearchParams(texts).toString();
  return `#${view}${query && "?"}${query}`;
}

// Up to 1.2.0, several sites were a kind of combiner.
function migrated(texts) {
  if (texts.combiner !== "sites") return texts;
  const { sites = "3", imbalance_db = "0", ...rest } = texts;
  return { ...rest, combiner: "none", site_count: sites, site_imbalance_db: imbalance_db };
}

export function parseAddress(address) {
  const [view, query] = address.slice(1).split("?");
  return { view, texts: migrated(Object.fromEntries(new URLSearchParams(query))) };
}

export const tabOf = (view) => byId(`tab-${view}`);
export const lastTextsOf = (view) => parseAddress(tabOf(view).hash).texts;

// To another view with these texts. All else stays as it was left there.
export const addressWith = (view, texts) => addressOf(view, { ...lastTextsOf(view), ...texts });
export const linkTo = (view, texts, label = tabOf(view).textContent) => element("a", { href: addressWith(view, texts) }, label);
