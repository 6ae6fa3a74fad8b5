// The views, grouped by the job that people come to do: in the header, and on the start page.
import { addressOf, tabOf } from "./addresses.js";
import { byId, element } from "./dom.js";
import { firstPreset } from "./presets.js";
import antennas from "./views/antennas.js";
import cell from "./views/cell.js";
import correlation from "./views/correlation.js";
import diversity from "./views/diversity.js";
import fades from "./views/fades.js";
import fit from "./views/fit.js";
import fixed from "./views/fixed.js";
import link from "./views/link.js";
import map from "./views/map.js";
import network from "./views/network.js";
import phase from "./views/phase.js";
import sheet from "./views/sheet.js";
import throughput from "./views/throughput.js";

// The start page puts those with `isMain` first, and larger.
const JOBS = [
  { title: "Mobile link", isMain: true, fits: "A handset, a sensor or a robot amid buildings and trees: LTE, 5G, LoRa, Wi-Fi.", views: { link, cell, throughput, fades } },
  { title: "Dish link", isMain: true, fits: "A fixed hop with line of sight, from 1 to 100 GHz, which is lost to rain and to multipath.", views: { fixed } },
  { title: "Network", isMain: true, fits: "Gateways or base stations, and the places or the area that they must cover.", views: { network, map } },
  { title: "Your data", fits: "Many links at once, levels that you measured, or your own antennas.", views: { sheet, fit, antennas } },
  { title: "Fading", fits: "The statistics behind the margins.", views: { diversity, correlation, phase } },
];
export const VIEWS = Object.assign({}, ...JOBS.map(({ views }) => views));

// It leads to wherever its view was left.
const shortcut = (name, properties, ...children) => {
  const anchor = element("a", properties, ...children);
  anchor.dataset.view = name;
  return anchor;
};

export function buildNavigation() {
  for (const { title, isMain, fits, views } of JOBS) {
    const [entries, [first]] = [Object.entries(views), Object.keys(views)];
    byId("jobs").append(shortcut(first, {}, title));
    const tabs = entries.map(([name, view]) => element("a", { id: `tab-${name}`, href: addressOf(name, firstPreset(view.presets)) }, view.title));
    byId("views").append(element("div", {}, ...tabs));
    const questions = entries.map(([name, view]) => element("li", {}, shortcut(name, {}, element("b", {}, view.title), element("span", {}, view.question))));
    const heading = element("h3", {}, shortcut(first, {}, title));
    byId(isMain ? "main-jobs" : "other-jobs").append(element("article", {}, heading, element("p", {}, fits), element("ul", {}, ...questions)));
  }
}

// With no view, the start page is shown.
export function showPlace(name) {
  JOBS.forEach(({ views }, index) => {
    const [job, isHere] = [byId("jobs").children[index], Object.hasOwn(views, name)];
    job.ariaCurrent = isHere ? "true" : null;
    if (isHere) job.dataset.view = name;
    byId("views").children[index].hidden = !isHere;
  });
  for (const each of Object.keys(VIEWS)) tabOf(each).ariaCurrent = each === name ? "page" : null;
  byId("start").hidden = Boolean(name);
  byId("views").hidden = byId("explorer").hidden = !name;
  refreshShortcuts();
}

export function rememberAddress(name, texts) {
  history.replaceState(null, "", addressOf(name, texts));
  tabOf(name).href = location.hash;
  refreshShortcuts();
}

export function refreshShortcuts() {
  for (const anchor of document.querySelectorAll("a[data-view]")) anchor.href = tabOf(anchor.dataset.view).hash;
}
