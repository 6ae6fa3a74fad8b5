// The places of a network's answer, which is GeoJSON: on a map, and in a table of those at risk.
import { COLOURS } from "../../charts.js";
import { element, table } from "../../dom.js";
import { availabilityText, countText, decibels, distanceText, shareText } from "../../numbers.js";
import { dots, groundChart, measuredPoints, siteMarkers } from "../../parts/ground.js";
import { firstSentence, passedOverText, verdictCell } from "../../parts/rows.js";
import { labelOf } from "../../wording.js";

const MOST_DRAWN = 3000; // of each verdict
const MOST_LISTED = 200;
const MOST_SITES = 20;
const RESULTS = ["best_site", "distance_m", "margin_db", "sinr_db", "outage", "location_probability", "verdict", "warnings", "error", "assumed"];
const MARKERS = {
  pass: ["Pass", COLOURS[0], "circle"], check: ["Check", COLOURS[4], "diamond"], fail: ["Fail", COLOURS[1], "x"], none: ["No target", COLOURS[7], "circle"],
};
const STRAY_TIMES = 30; // the median distance from the middle of all points; a point beyond would shrink the rest to a dot
const STRAY_FROM_DEG = 1;

// The worst first.
export function placesIn({ features, name_property }) {
  const places = features.map(({ geometry, properties, id }, index) => {
    // A result has a prefix where the user has a property of its name.
    const results = Object.fromEntries(RESULTS.map((name) => [name, properties[Object.hasOwn(properties, `result_${name}`) ? `result_${name}` : name]]));
    const [longitude_deg, latitude_deg] = results.best_site ? geometry.coordinates.flat() : [];
    return { ...results, name: String(properties[name_property] ?? id ?? `Place ${index + 1}`), latitude_deg, longitude_deg };
  });
  return places.sort((first, second) => (second.outage ?? 2) - (first.outage ?? 2));
}

const evenlyFrom = (items, most) => items.filter((_, index) => index % Math.ceil(items.length / most) === 0);

const lowerMedian = (values) => values.sort((first, second) => first - second)[(values.length - 1) >> 1];

// Gives a test of whether a point lies with the others.
function nearness(points) {
  const [latitude, longitude] = ["latitude_deg", "longitude_deg"].map((key) => lowerMedian(points.map((point) => point[key])));
  const offDeg = ({ latitude_deg, longitude_deg }) => Math.hypot(latitude_deg - latitude, longitude_deg - longitude);
  const furthest = Math.max(STRAY_TIMES * lowerMedian(points.map(offDeg)), STRAY_FROM_DEG);
  return (point) => offDeg(point) <= furthest;
}

export function placesChart(allPlaces, allSites, corrections, target) {
  const located = allPlaces.filter(({ best_site }) => best_site);
  const isNear = nearness([...located, ...allSites]);
  const [places, sites] = [located, allSites].map((points) => points.filter(isNear));
  const told = ({ name, outage, margin_db, best_site, sinr_db }) => `${name}: ${availabilityText(outage, target)}, ${decibels(margin_db)} dB to ${best_site}${sinr_db === null ? "" : `, SINR ${decibels(sinr_db)} dB`}`;
  const groups = Object.entries(MARKERS).map(([verdict, look]) => [look, places.filter((place) => (place.verdict ?? "none") === verdict)]);
  const measured = corrections ? measuredPoints(corrections).filter(isNear) : [];
  const strays = located.length + allSites.length - places.length - sites.length;
  const remarks = [groups.some(([, group]) => group.length > MOST_DRAWN) && `up to ${countText(MOST_DRAWN)} of each`, strays && `without ${countText(strays)} far off the map`];
  return groundChart(["Places by their verdict", ...remarks].filter(Boolean).join(", "), [
    dots("Measured", measured, { color: "#bbbbbb", size: 3 }),
    ...groups.map(([[name, color, symbol], group]) => dots(name, evenlyFrom(group, MOST_DRAWN), { color, symbol, size: places.length > 1000 ? 4 : 8 }, told)),
    siteMarkers("Site not in use", sites.filter(({ active }) => active === false), "triangle-up-open"),
    siteMarkers("Site", sites.filter(({ active }) => active ?? true)),
  ]);
}

// The form always says how a site is selected, which the user did not ask for.
export const isOfOneSite = (message) => message.includes("site_selection is not used");

// Each is "code: message". Those about a file's columns stand above the map, as does the advice of the others.
function ownWarnings({ warnings }) {
  const own = (warnings?.split(" | ") ?? []).filter((text) => !text.startsWith("unused_column") && !isOfOneSite(text)).map((text) => text.replace(/^\w+: /, ""));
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
  const hasSinr = places.some(({ sinr_db }) => typeof sinr_db === "number");
  const cells = atRisk.slice(0, MOST_LISTED).map((place) => [
    place.name,
    verdictCell(place),
    ...(place.error ? ["", "", "", ""] : [
      byShare ? shareText(place.location_probability, values.places) : availabilityText(place.outage, values.target),
      place.best_site, distanceText(place.distance_m), `${decibels(hasSinr ? place.sinr_db : place.margin_db)} dB`,
    ]),
    element("span", { className: place.error ? "prose bad" : "prose" }, tell(place.error ?? ownWarnings(place))),
  ]);
  const caption = `Places at risk, the worst first${atRisk.length > MOST_LISTED ? `: ${MOST_LISTED} of ${countText(atRisk.length)}. The download has them all.` : ""}`;
  const headings = ["Place", "Verdict", byShare ? "Chance of coverage" : "Availability", "Best site", "Distance", hasSinr ? "SINR" : "Margin", "Notes"];
  return cells.length ? [Object.assign(table(caption, headings, cells, { wide: true, words: [1, 3, 6] }), { id: "places" })] : [];
}

export function summaryTables({ by_site, by_mode, choice, losses, site_count, site_columns, place_columns }) {
  const sites = by_site.slice(0, MOST_SITES).map(({ name, places, passed }) => [name, countText(places), countText(passed)]);
  const modes = by_mode.map(({ name, places }) => [name === "none" ? "None meets the target" : name, countText(places)]);
  const needed = losses.map(({ name, places_lost }) => [name, countText(places_lost)]);
  return [
    ...(needed.length ? [table(choice ? "The sites to build" : "If one site fails", ["Site", "Places lost without it"], needed)] : []),
    table(site_count > sites.length ? `The ${sites.length} sites with the most places at risk` : "By best site", ["Site", "Places", "Pass"], sites),
    ...(modes.length ? [table("By the fastest mode that meets the target", ["Mode", "Places"], modes)] : []),
    table("How the columns were read", ["List", "Columns"], [["Sites", site_columns], ["Places", place_columns]].map(([list, columns]) => [list, columns.join("; ").replace(/ as (\w+)/g, (_, name) => ` as ${labelOf(name).toLowerCase()}`)]), { wide: true, words: [1] }),
  ];
}
