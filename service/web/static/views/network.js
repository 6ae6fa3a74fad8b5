import { formCurl } from "../api.js";
import { onlyWhen } from "../form.js";
import { distanceText, shareText } from "../numbers.js";
import * as budget from "../parts/budget.js";
import { buildingFields } from "../parts/building.js";
import * as channel from "../parts/channel.js";
import { assuming } from "../parts/fading.js";
import { askForFile, exampleLink, fileFields, mapDownloads, mapFigure, stemOf, takingFiles } from "../parts/files.js";
import { modesField } from "../parts/modes.js";
import { acceptButton, acceptField, countsVerdict } from "../parts/rows.js";
import { LORA_NETWORK, LTE, PLAIN } from "../parts/scenarios.js";
import { siteFields, sitesOf, sitesText } from "../parts/sites.js";
import { EXAMPLE_PLACES, EXAMPLE_SITES } from "./network/example.js";
import { placesChart, placesIn, riskTables, summaryTables } from "./network/places.js";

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
const requestOf = (values, more) => JSON.stringify({ ...budget.linkOf(values), ...sitesOf(values), modes: values.modes, ...more });

async function placesPicture(values, { sites, places }, api, form) {
  const { site_rename, site_sheet, rename, sheet, accept } = values;
  const parts = partsOf({ request: requestOf(values), site_rename, site_sheet, rename, sheet, accept, sites, places });
  const { blob, header } = await api.sendForm("network/file", [["format", "geojson"], ...parts]);
  const [summary, collection] = [header("Summary"), JSON.parse(await blob.text())];
  api.note(summary.warnings);
  const nameFor = (suffix) => `${stemOf(places)}-results.${suffix}`;
  api.curl = formCurl("network/file", parts, nameFor(/json$/i.test(places.name) ? "geojson" : /\.(xls.?|ods)$/i.test(places.name) ? "xlsx" : "csv"));
  async function run() {
    const { blob: results } = await api.sendForm("network/file", parts);
    return [results, nameFor(SUFFIXES[results.type.split(";")[0]] ?? "xlsx")];
  }
  const { passed, failed, to_check, errors } = summary;
  const counts = { passing: passed, failing: failed, to_check, errors, no_target: summary.places - passed - failed - to_check - errors };
  const found = placesIn(collection);
  const settled = summary.doubts.filter((code) => code !== "unused_column");
  return {
    verdict: countsVerdict("place", counts),
    charts: [placesChart(found, collection.sites, values.target)],
    details: [...riskTables(found, values, (text) => form.retell(text)), ...summaryTables(summary)],
    downloads: [{ label: "Download the places", run }],
    actions: settled.map((code) => acceptButton(form, code, `Accept “${code.replaceAll("_", " ")}”`)),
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
      ...listFields("site_file", "Sites: a CSV file, a workbook or GeoJSON. It may give heights, gains and sectors.", /^\/sites/, ["site_rename", "site_sheet"], "sites", "height_m, gain_db, azimuth_deg"),
      ...listFields("place_file", "Places, likewise. Each may have a loss of its own.", /^\/places/, ["rename", "sheet"], "places", "terminal_height_m, other_losses_db"),
      { ...acceptField, ofFile: true },
    ],
    Network: [channel.frequencyField, channel.targetField, ...siteFields, { ...channel.placesField, folded: true }, ...budget.ruleFields],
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
  prepare: takingFiles("network", { site_file: () => ({ site_rename: "", site_sheet: "", accept: "" }), place_file: () => ({ rename: "", sheet: "", accept: "" }) }),

  async *draw(values, api, form) {
    const lost = ["site_file", "place_file"].filter((name) => values[`${name}_name`] && !values[name]);
    if (lost.length) return yield askForFile(lost.map((name) => values[`${name}_name`]).join(" and "), exampleLink("network", START));
    const back = values.site_file || values.place_file ? [exampleLink("network", START)] : [];
    if (values.place_file && !values.site_file) return yield { verdict: { text: "Now choose the list of sites." }, charts: [], actions: back };
    const [sites, places] = values.site_file ? [values.site_file, values.place_file] : [EXAMPLE_SITES, EXAMPLE_PLACES];
    const source = values.site_file ? `the sites of ${sites.name}` : "an invented town";
    const assumptions = assuming(source, "no terrain", `a target of ${values.target} %`, sitesText(values), channel.channelWords(values, { averaged: "" }), budget.pathWords(values));
    if (!places) {
      const { header, figure, downloads } = await areaPicture(values, sites, api);
      api.note(header("Warnings"));
      const text = `${shareText(header("Area-Probability"))} of the area within ${distanceText(values.radius_m)} of a site gets ${values.target} % availability. Add your places to see which are at risk.`;
      return yield { verdict: { text, assumptions }, summary: [figure], charts: [], downloads, actions: back };
    }
    const picture = await placesPicture(values, { sites, places }, api, form);
    Object.assign(picture.verdict, { assumptions });
    picture.actions.push(...back);
    yield picture;
    const area = await api.orWarn("The area is not drawn", areaPicture(values, sites, api));
    yield area ? { ...picture, details: [...picture.details, area.figure], downloads: [...picture.downloads, ...area.downloads] } : {};
  },
};
