import { formCurl, partsOf } from "../api.js";
import { onlyWhen } from "../form.js";
import { countText, distanceText, fraction, listText, rateText, shareText } from "../numbers.js";
import * as budget from "../parts/budget.js";
import { buildingFields } from "../parts/building.js";
import * as channel from "../parts/channel.js";
import { acceptField, mapVerdict } from "../parts/doubts.js";
import { assuming } from "../parts/fading.js";
import { askAboutPlace, askForFile, exampleLink, mapDownloads, mapFigure, offerTemplate, stemOf, takingFiles } from "../parts/files.js";
import { fitRequestOf, lossIsFitted } from "../parts/fitted.js";
import { directionField, placeListFields, siteListFields } from "../parts/lists.js";
import { modesField, RATE, SENSITIVITY, SNR } from "../parts/modes.js";
import { countsVerdict } from "../parts/rows.js";
import { LOADED_NETWORK, LORA_NETWORK, LTE, PLAIN } from "../parts/scenarios.js";
import { siteFields, sitesOf, sitesText } from "../parts/sites.js";
import { assumedWords } from "../wording.js";
import { EXAMPLE_PLACES, EXAMPLE_SITES } from "./network/example.js";
import { isOfOneSite, notesOn, placesChart, placesIn, riskTables, summaryTables } from "./network/places.js";

const PIXELS_IN_RADIUS = 60;
const START = { ...PLAIN, target: 90, tx_power_dbm: 30, sensitivity_dbm: -120 };
const FORMATS = { xlsx: "workbook", csv: "CSV", geojson: "GeoJSON" };
const MOST_NAMED = 8; // of the chosen sites, in the verdict

const hasModes = ({ modes }) => Boolean(modes.trim());

function parsePosition(text) {
  if (!/\d.*[\s,;].*\d/.test(text)) throw new RangeError("needs a latitude and a longitude, such as 47.2, 8.5.");
  return text.trim();
}

function requestsOf(values, more) {
  const { fit } = values;
  const own = {
    ...budget.linkOf(values), ...sitesOf(values), direction: values.direction, cell_load: fraction(values.load), modes: values.modes, ...more,
    ...(values.modes?.every((mode) => !("snr_db" in mode)) && { bandwidth_hz: undefined, noise_figure_db: undefined }),
    ...(fit && lossIsFitted(values) && { path_loss: undefined }), // a later one would drop the fit's corrections
  };
  return [fit, own].filter(Boolean).map((request) => JSON.stringify(request));
}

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

const loadField = { name: "load", label: "Load of the other cells (%)", sentAs: "cell_load", range: [0, 100], optional: true, placeholder: "not known", wide: true, when: ({ site_selection }) => site_selection === "best" };
const choiceFields = [
  { name: "share", label: "Share of places to serve (%)", sentAs: "choose_for_share", scale: 0.01, optional: true, placeholder: "use all sites; or such as 95", hint: "This chooses the cheapest sites that do so." },
  { name: "site_failures", label: "Count the places lost if a site fails", type: "checkbox", value: false, when: ({ share }) => !share.trim() },
];

function assumptionsOf(values, assumed) {
  const source = values.site_file ? `the sites of ${values.site_file.name}` : values.site ? `a site at ${values.site}` : "an invented town";
  const load = "load" in values && `the other cells at ${values.load} % load`;
  const corrections = values.fit?.corrections && `the corrections along ${values.fit_file}`;
  const words = channel.channelWords(values, { averaged: "" }).filter((each) => !values.load || each !== "no interference");
  return assuming(source, `a target of ${values.target} %`, sitesText(values), load, words, budget.pathWords(values), corrections, assumedWords(assumed));
}

function choiceText({ choice, losses }, share) {
  const names = choice.count > MOST_NAMED || !choice.count ? "" : `: ${listText(losses.map(({ name }) => name))}`;
  return `To serve ${share}, build ${choice.count} ${choice.count === 1 ? "site" : "sites"}${choice.cost === choice.count ? "" : `, at a cost of ${countText(choice.cost)}`}${names}.`;
}

function ratesText({ edge_rate_mbps, median_rate_mbps }) {
  const rates = [[median_rate_mbps, "half of them"], [edge_rate_mbps, "95 %"]].filter(([rate]) => rate);
  return rates.length ? `The rate is ${listText(rates.map(([rate, share]) => `${rateText(rate)} for ${share}`))}.` : "";
}

async function placesPicture(values, { sites, places }, api, form) {
  const { site_rename, site_sheet, rename, sheet } = values;
  const request = requestsOf(values, { choose_for_share: fraction(values.share), site_failures: values.site_failures || undefined });
  const parts = partsOf({ request, site_rename, site_sheet, rename, sheet, sites, places });
  const fileAs = async (format) => (await api.sendForm("network/file", [["format", format], ...parts])).blob;
  const geojson = await fileAs("geojson");
  const collection = JSON.parse(await geojson.text());
  const summary = collection.network_summary;
  const nameFor = (format) => `${stemOf(places)}-results.${format}`;
  api.curl = formCurl("network/file", [["format", "csv"], ...parts], nameFor("csv"));
  const { passed, failed, to_check, errors } = summary;
  const counts = countsVerdict("place", { passing: passed, failing: failed, to_check, errors, no_target: summary.places - passed - failed - to_check - errors });
  const found = placesIn(collection);
  api.note(summary.warnings.filter(({ code, message }) => code !== "row_passed_over" && !isOfOneSite(message)));
  for (const message of notesOn(found)) api.warn(message);
  const assumed = found.flatMap((place) => place.assumed?.split("; ") ?? []);
  // Where sites are chosen, the target is a share of the places.
  const isEnough = summary.choice && !errors && passed >= fraction(values.share) * summary.places - 1e-9;
  return {
    verdict: { text: [summary.choice && choiceText(summary, isEnough ? `${values.share} %` : "as many as can be"), counts.text, ratesText(summary)].filter(Boolean).join(" "), tone: isEnough ? "good" : counts.tone, assumptions: assumptionsOf(values, assumed) },
    charts: [placesChart(found, collection.sites, values.fit?.corrections, values.target)],
    details: [...riskTables(found, values, (text) => form.retell(text)), ...summaryTables(summary)],
    downloads: Object.entries(FORMATS).map(([format, label]) => ({ label: `Places as ${label}`, run: async () => [format === "geojson" ? geojson : await fileAs(format), nameFor(format)] })),
  };
}

async function areaPicture(values, sites, api) {
  const { site_rename, site_sheet, radius_m, pixel_m = radius_m / PIXELS_IN_RADIUS } = values;
  const parts = partsOf({ request: requestsOf(values, { radius_m, pixel_m }), site_rename, site_sheet, sites });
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
  followsLink: true,
  sendsFit: true,
  groups: {
    "Your lists, with coordinates": [
      ...siteListFields("Sites: a CSV file, a workbook, GeoJSON, KML or GPX. It may give heights, radios, sectors and costs."),
      { name: "site", label: "Or one site's position", parse: parsePosition, optional: true, placeholder: "lat, lon", wide: true, ofFile: true, standsForFile: true, when: ({ site_file_name }) => !site_file_name },
      ...placeListFields("Places, likewise. Each may have a loss of its own."),
      { ...acceptField, ofFile: true },
    ],
    Network: [channel.frequencyField, channel.targetField, directionField, ...siteFields, loadField, { ...channel.placesField, folded: true }, ...budget.ruleFields],
    "Which sites": onlyWhen(({ site, site_file_name, place_file_name }) => Boolean(place_file_name) || !(site_file_name || site.trim()), choiceFields),
    Radios: [
      ...budget.powerFields,
      // The modes give the sensitivity, and with the noise the SNR.
      ...budget.sensitivityFields.flatMap((field) => (["sensitivity_dbm", "required_snr_db"].includes(field.name) ? onlyWhen((texts) => !hasModes(texts), [field]) : field)),
      modesField({
        columns: [SENSITIVITY, { ...SNR, when: budget.fromNoise }, RATE].map((column) => ({ ...column, optional: true })), olderCount: () => 1,
        sortBy: (mode) => -(mode.sensitivity_dbm ?? mode.snr_db), folded: true, hint: "The verdict is for the most sensitive mode. Under load, choose “From noise” above and give each mode's SNR.",
      }),
    ],
    "Path loss": [...budget.lossFields({ withFixed: false }), ...buildingFields],
    "Antennas at each site": channel.antennaFields(),
    Fading: [...channel.fadingFields([channel.shadowingField], { withMotion: false }), channel.interferersField],
    Wideband: channel.bandFields,
    "Map of the area": [
      { name: "radius_m", label: "Around each site (m)", value: 6000 },
      { name: "pixel_m", label: "Pixel (m)", optional: true, placeholder: "to suit" },
    ],
  },
  presets: {
    plain: START,
    practice: {
      "LoRaWAN: spreading factors": LORA_NETWORK,
      "LoRaWAN: the fewest gateways": { ...LORA_NETWORK, environment: "suburban", share: 80 },
      "Rural LTE downlink, under load": LOADED_NETWORK,
      "Rural LTE uplink": { ...LTE, frequency_mhz: 800, interferers: "", scenario: "rma", base_height_m: 35, shadowing_sigma_db: 8, target: 90 },
    },
  },
  prepare(form, startAfresh, download) {
    takingFiles("network", { site_file: () => ({ site_rename: "", site_sheet: "", accept: "" }), place_file: () => ({ rename: "", sheet: "", accept: "" }) })(form, startAfresh);
    offerTemplate(form.input("site_file"), () => "sites", download);
    offerTemplate(form.input("place_file"), () => "places", download);
  },

  async *draw(given, api, form) {
    const values = { ...given, fit: fitRequestOf(given) };
    const lost = ["site_file", "place_file"].filter((name) => values[`${name}_name`] && !values[name]);
    const toExample = exampleLink("network", form.withoutFiles());
    if (lost.length) return yield askForFile(lost.map((name) => values[`${name}_name`]).join(" and "), toExample);
    const ownSites = values.site_file ?? (values.site && new File([`Name,Position\nSite,"${values.site.replaceAll('"', '""')}"\n`], "site.csv"));
    const back = ownSites || values.place_file ? [toExample] : [];
    const fit = lossIsFitted(values) && values.fit;
    if (fit?.has_corrections && !fit.corrections) api.warn(`An address cannot hold the corrections along ${values.fit_file}, so this is the plain model. For them, fit the log again.`);
    if (values.place_file && !ownSites) return yield { verdict: { text: "Now choose the list of sites, or give one site's position." }, charts: [], actions: back };
    const [sites, places] = ownSites ? [ownSites, values.place_file] : [EXAMPLE_SITES, EXAMPLE_PLACES];
    const question = questionAboutPlace(values.site_file, values.site_rename, form) ?? questionAboutPlace(values.place_file, values.rename, form);
    if (question) return yield question;
    if (!places) {
      const { header, figure, downloads } = await areaPicture(values, sites, api);
      api.note(header("Warnings")?.filter(({ message }) => !isOfOneSite(message)));
      const text = `${shareText(header("Area-Probability"))} of the area within ${distanceText(values.radius_m)} of a site gets ${values.target} % availability. Add your places to see which are at risk.`;
      return yield { verdict: { ...mapVerdict(header, text), assumptions: assumptionsOf(values, header("Assumed")) }, summary: [figure], charts: [], downloads, actions: back };
    }
    const picture = { ...(await placesPicture(values, { sites, places }, api, form)), actions: back };
    yield picture;
    if (values.share) return; // the area's map would be that of all sites
    const area = await api.orWarn("The area is not drawn", areaPicture(values, sites, api));
    yield area ? { ...picture, details: [...picture.details, area.figure], downloads: [...picture.downloads, ...area.downloads] } : {};
  },
};
