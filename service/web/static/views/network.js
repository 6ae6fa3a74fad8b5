import { formCurl } from "../api.js";
import { onlyWhen } from "../form.js";
import { distanceText, shareText } from "../numbers.js";
import * as budget from "../parts/budget.js";
import { buildingFields } from "../parts/building.js";
import * as channel from "../parts/channel.js";
import { acceptField, mapVerdict } from "../parts/doubts.js";
import { assuming } from "../parts/fading.js";
import { askAboutPlace, askForFile, exampleLink, fileFields, mapDownloads, mapFigure, offerTemplate, stemOf, takingFiles } from "../parts/files.js";
import { modesField } from "../parts/modes.js";
import { countsVerdict } from "../parts/rows.js";
import { LORA_NETWORK, LTE, PLAIN } from "../parts/scenarios.js";
import { siteFields, sitesOf, sitesText } from "../parts/sites.js";
import { assumedWords } from "../wording.js";
import { EXAMPLE_PLACES, EXAMPLE_SITES } from "./network/example.js";
import { notesOn, placesChart, placesIn, riskTables, summaryTables } from "./network/places.js";

const PIXELS_IN_RADIUS = 60;
const START = { ...PLAIN, target: 90, tx_power_dbm: 30, sensitivity_dbm: -120 };
const SUFFIXES = { "text/csv": "csv", "application/geo+json": "geojson" };

function listFields(name, label, pointer, [rename, sheet], whose, columns) {
  const hasFile = (texts) => Boolean(texts[`${name}_name`]);
  return [
    ...fileFields(label, { name, pointer }),
    { name: sheet, label: `Sheet of the ${whose}`, type: "text", optional: true, placeholder: "the first that fits", wide: true, ofFile: true, when: (texts) => /\.(xls.?|ods)$/i.test(texts[`${name}_name`]) },
    { name: rename, label: `Headings of the ${whose}`, type: "lines", rows: 2, parse: (text) => text.trim().split(/\s*\n\s*/), optional: true, placeholder: "found by themselves",
      hint: `One HEADING=COLUMN a line; HEADING= ignores it. Columns: latitude_deg, longitude_deg, ${columns}.`, ofFile: true, when: hasFile },
  ];
}

// A name with no value is left out, and one with a list is repeated.
const partsOf = (given) => Object.entries(given).flatMap(([name, value]) => [value ?? []].flat().map((each) => [name, each]));
const requestOf = (values, more) => JSON.stringify({ ...budget.linkOf(values), ...sitesOf(values), direction: values.direction || undefined, cell_load: "load" in values ? values.load / 100 : undefined, modes: values.modes, ...more });

const confirmed = new WeakSet(); // the files whose columns are where the corrections say

function questionAboutPlace(file, renames, form) {
  const places = renames?.flatMap((line) => line.match(/(?<=^#)\d+(?=\s*=)/) ?? []) ?? [];
  if (!file || !places.length || confirmed.has(file)) return null;
  function Yes() {
    confirmed.add(file);
    form.change("accept", form.texts().accept); // which asks again
  }
  return askAboutPlace(`Is column ${places.join(" and ")} of ${file.name} still what you corrected? If not, write its heading in place of its number.`, { Yes });
}

const DIRECTIONS = { "": "Either", downlink: "Downlink: the sites transmit", uplink: "Uplink: the sites receive" };
const directionField = { name: "direction", label: "Direction", value: "", options: DIRECTIONS, wide: true };
const loadField = channel.percentField("load", "Load of the other cells", "cell_load", { optional: true, placeholder: "not known", wide: true, when: ({ site_selection }) => site_selection === "best" });

function assumptionsOf(values, assumed) {
  const source = values.site_file ? `the sites of ${values.site_file.name}` : "an invented town";
  return assuming(source, `a target of ${values.target} %`, sitesText(values), channel.channelWords(values, { averaged: "" }), budget.pathWords(values), assumedWords(assumed));
}

async function placesPicture(values, { sites, places }, api, form) {
  const { site_rename, site_sheet, rename, sheet } = values;
  const parts = partsOf({ request: requestOf(values), site_rename, site_sheet, rename, sheet, sites, places });
  const { blob } = await api.sendForm("network/file", [["format", "geojson"], ...parts]);
  const collection = JSON.parse(await blob.text());
  const summary = collection.network_summary;
  const nameFor = (suffix) => `${stemOf(places)}-results.${suffix}`;
  api.curl = formCurl("network/file", parts, nameFor(/(json|km[lz]|gpx)$/i.test(places.name) ? "geojson" : /\.(xls.?|ods)$/i.test(places.name) ? "xlsx" : "csv"));
  async function run() {
    const { blob: results } = await api.sendForm("network/file", parts);
    return [results, nameFor(SUFFIXES[results.type.split(";")[0]] ?? "xlsx")];
  }
  const { passed, failed, to_check, errors } = summary;
  const counts = { passing: passed, failing: failed, to_check, errors, no_target: summary.places - passed - failed - to_check - errors };
  const found = placesIn(collection);
  api.note(summary.warnings.filter(({ code }) => code !== "row_passed_over"));
  for (const message of notesOn(found)) api.warn(message);
  const assumed = found.flatMap((place) => place.assumed?.split("; ") ?? []);
  return {
    verdict: { ...countsVerdict("place", counts), assumptions: assumptionsOf(values, assumed) },
    charts: [placesChart(found, collection.sites.filter(({ active }) => active ?? true), values.target)],
    details: [...riskTables(found, values, (text) => form.retell(text)), ...summaryTables(summary)],
    downloads: [{ label: "Download the places", run }],
  };
}

async function areaPicture(values, sites, api) {
  const { site_rename, site_sheet, radius_m, pixel_m = radius_m / PIXELS_IN_RADIUS } = values;
  const parts = partsOf({ request: requestOf(values, { radius_m, pixel_m }), site_rename, site_sheet, sites });
  const mapAs = (format) => api.sendForm("network/raster", [["format", format], ...parts]);
  const { blob, header } = await mapAs("png");
  const name = `${stemOf(sites)}-coverage`;
  api.curl ??= formCurl("network/raster", parts, `${name}.tif`);
  return {
    header,
    figure: mapFigure(`The chance that a place gets ${values.target} %, within ${distanceText(radius_m)} of a site`, blob),
    downloads: mapDownloads(mapAs, name),
  };
}

export default {
  title: "Sites and places",
  question: "Which of your places do the sites cover, and which are at risk?",
  groups: {
    "Your lists, with coordinates": [
      ...listFields("site_file", "Sites: a CSV file, a workbook, GeoJSON, KML or GPX. It may give heights, radios and sectors.", /^\/sites/, ["site_rename", "site_sheet"], "sites", "height_m, tx_power_dbm, antenna_gain_dbi, frequency_mhz, azimuth_deg, active"),
      ...listFields("place_file", "Places, likewise. Each may have a loss of its own.", /^\/places/, ["rename", "sheet"], "places", "terminal_height_m, other_losses_db, indoors"),
      { ...acceptField, ofFile: true },
    ],
    Network: [channel.frequencyField, channel.targetField, directionField, ...siteFields, loadField, { ...channel.placesField, folded: true }, ...budget.ruleFields],
    Radios: [
      ...budget.powerFields,
      ...onlyWhen(({ modes }) => !modes.trim(), budget.sensitivityFields),
      modesField({ parts: { sensitivity_dbm: "Sensitivity (dBm)" }, example: "SF7 -124", sortBy: (mode) => -mode.sensitivity_dbm, folded: true,
        hint: "One a line: name, and sensitivity in dBm. The verdict is for the most sensitive." }),
    ],
    "Path loss": [...budget.lossFields({ withFixed: false }), ...buildingFields],
    "Antennas at each site": channel.antennaFields({ withSites: false }),
    Fading: [...channel.fadingFields([channel.shadowingField], { withMotion: false }), channel.interferersField],
    Wideband: channel.bandFields,
    "Map of the area": [
      { name: "radius_m", label: "Around each site (m)", value: 6000 },
      { name: "pixel_m", label: "Pixel (m)", optional: true, placeholder: "to suit" },
    ],
  },
  presets: {
    plain: START,
    practice: { "LoRaWAN: spreading factors": LORA_NETWORK, "Rural LTE uplink": { ...LTE, frequency_mhz: 800, interferers: "", scenario: "rma", base_height_m: 35, shadowing_sigma_db: 8, target: 90 } },
  },
  prepare(form, startAfresh, download) {
    takingFiles("network", { site_file: () => ({ site_rename: "", site_sheet: "", accept: "" }), place_file: () => ({ rename: "", sheet: "", accept: "" }) })(form, startAfresh);
    offerTemplate(form.input("site_file"), () => "sites", download);
    offerTemplate(form.input("place_file"), () => "places", download);
  },

  async *draw(values, api, form) {
    const lost = ["site_file", "place_file"].filter((name) => values[`${name}_name`] && !values[name]);
    if (lost.length) return yield askForFile(lost.map((name) => values[`${name}_name`]).join(" and "), exampleLink("network", START));
    const back = values.site_file || values.place_file ? [exampleLink("network", START)] : [];
    if (values.place_file && !values.site_file) return yield { verdict: { text: "Now choose the list of sites." }, charts: [], actions: back };
    const [sites, places] = values.site_file ? [values.site_file, values.place_file] : [EXAMPLE_SITES, EXAMPLE_PLACES];
    const question = questionAboutPlace(values.site_file, values.site_rename, form) ?? questionAboutPlace(values.place_file, values.rename, form);
    if (question) return yield question;
    if (!places) {
      const { header, figure, downloads } = await areaPicture(values, sites, api);
      api.note(header("Warnings"));
      const text = `${shareText(header("Area-Probability"))} of the area within ${distanceText(values.radius_m)} of a site gets ${values.target} % availability. Add your places to see which are at risk.`;
      return yield { verdict: { ...mapVerdict(header, text), assumptions: assumptionsOf(values, header("Assumed")) }, summary: [figure], charts: [], downloads, actions: back };
    }
    const picture = { ...(await placesPicture(values, { sites, places }, api, form)), actions: back };
    yield picture;
    const area = await api.orWarn("The area is not drawn", areaPicture(values, sites, api));
    yield area ? { ...picture, details: [...picture.details, area.figure], downloads: [...picture.downloads, ...area.downloads] } : {};
  },
};
