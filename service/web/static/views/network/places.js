// The places of a network's answer, which is GeoJSON: on a map, and in a table of those at risk.
import { axis, COLOURS } from "../../charts.js";
import { element, table } from "../../dom.js";
import { availabilityText, countText, decibels, distanceText, shareText } from "../../numbers.js";
import { firstSentence, passedOverText, verdictCell } from "../../parts/rows.js";
import { labelOf } from "../sheet/words.js";

const MOST_DRAWN = 3000; // of each verdict
const MOST_LISTED = 200;
const MOST_SITES = 20;
const RESULTS = ["best_site", "distance_m", "margin_db", "outage", "location_probability", "verdict", "warnings", "error", "assumed"];
const MARKERS = {
  pass: ["Pass", COLOURS[0], "circle"], check: ["Check", COLOURS[4], "diamond"], fail: ["Fail", COLOURS[1], "x"], none: ["No target", COLOURS[7], "circle"],
};
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;"); // Plotly reads some tags

// The worst first.
export function placesIn({ features, name_property }) {
  const places = features.map(({ geometry, properties, id }, index) => {
    // A result has a prefix where the user has a property of its name.
    const results = Object.fromEntries(RESULTS.map((name) => [name, properties[Object.hasOwn(properties, `result_${name}`) ? `result_${name}` : name]]));
    return { ...results, name: String(properties[name_property] ?? id ?? `Place ${index + 1}`), position: results.best_site ? geometry.coordinates.flat() : null };
  });
  return places.sort((first, second) => (second.outage ?? 2) - (first.outage ?? 2));
}

const evenlyFrom = (items, most) => items.filter((_, index) => index % Math.ceil(items.length / most) === 0);

export function placesChart(places, sites, target) {
  const told = (place) => `${plain(place.name)}: ${availabilityText(place.outage, target)}, ${decibels(place.margin_db)} dB to ${plain(place.best_site)}`;
  const groups = Object.entries(MARKERS).map(([verdict, look]) => [look, places.filter((place) => place.position && (place.verdict ?? "none") === verdict)]);
  const traces = groups.filter(([, group]) => group.length).map(([[name, color, symbol], group]) => {
    const drawn = evenlyFrom(group, MOST_DRAWN);
    const [x, y] = [0, 1].map((index) => drawn.map(({ position }) => position[index]));
    return { name, x, y, text: drawn.map(told), hoverinfo: "text", mode: "markers", marker: { color, symbol, size: places.length > 1000 ? 4 : 8 } };
  });
  const [x, y] = ["longitude_deg", "latitude_deg"].map((name) => sites.map((site) => site[name]));
  const marker = { color: "#000000", symbol: "triangle-up", size: 13 };
  traces.push({ name: "Site", x, y, text: sites.map(({ name }) => plain(name)), hoverinfo: "text", mode: sites.length > 20 ? "markers" : "markers+text", textposition: "top center", marker });
  return {
    title: `Places by their verdict${groups.some(([, group]) => group.length > MOST_DRAWN) ? `, up to ${countText(MOST_DRAWN)} of each` : ""}`,
    x: axis("Longitude (°)"),
    y: axis("Latitude (°)", { scaleanchor: "x", scaleratio: 1 / Math.cos((y[0] * Math.PI) / 180) }),
    traces,
    isTall: true,
  };
}

// Each is "code: message". Those about a file's columns stand above the map, as does the advice of the others.
function ownWarnings({ warnings }) {
  const own = (warnings?.split(" | ") ?? []).filter((text) => !text.startsWith("unused_column")).map((text) => text.replace(/^\w+: /, ""));
  return own.map(firstSentence).join(" ");
}

// By the names of the places, where the summary has only their rows.
export function notesOn(places) {
  const passedOver = places.filter(({ warnings }) => warnings?.includes("row_passed_over: ")).map(({ name }) => `“${name}”`);
  return passedOver.length ? [passedOverText(passedOver.slice(0, 10), passedOver.length)] : [];
}

export function riskTables(places, values, tell) {
  const atRisk = places.filter(({ verdict, error }) => error || ["fail", "check"].includes(verdict));
  const byShare = "places" in values; // then that share gives the verdict
  const cells = atRisk.slice(0, MOST_LISTED).map((place) => [
    place.name,
    verdictCell(place),
    ...(place.error ? ["", "", "", ""] : [
      byShare ? shareText(place.location_probability, values.places) : availabilityText(place.outage, values.target),
      place.best_site, distanceText(place.distance_m), `${decibels(place.margin_db)} dB`,
    ]),
    element("span", { className: place.error ? "prose bad" : "prose" }, tell(place.error ?? ownWarnings(place))),
  ]);
  const caption = `Places at risk, the worst first${atRisk.length > MOST_LISTED ? `: ${MOST_LISTED} of ${countText(atRisk.length)}. The download has them all.` : ""}`;
  const headings = ["Place", "Verdict", byShare ? "Chance of coverage" : "Availability", "Best site", "Distance", "Margin", "Notes"];
  return cells.length ? [Object.assign(table(caption, headings, cells, { wide: true, words: [1, 3, 6] }), { id: "places" })] : [];
}

export function summaryTables({ by_site, by_mode, site_count, site_columns, place_columns }) {
  const sites = by_site.slice(0, MOST_SITES).map(({ name, places, passed }) => [name, countText(places), countText(passed)]);
  const modes = by_mode.map(({ name, places }) => [name === "none" ? "None meets the target" : name, countText(places)]);
  return [
    table(site_count > sites.length ? `The ${sites.length} sites with the most places at risk` : "By best site", ["Site", "Places", "Pass"], sites),
    ...(modes.length ? [table("By the fastest mode that meets the target", ["Mode", "Places"], modes)] : []),
    table("How the columns were read", ["List", "Columns"], [["Sites", site_columns], ["Places", place_columns]].map(([list, columns]) => [list, columns.join("; ").replace(/ as (\w+)/g, (_, name) => ` as ${labelOf(name).toLowerCase()}`)]), { wide: true, words: [1] }),
  ];
}
