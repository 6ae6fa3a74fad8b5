import { formCurl } from "../api.js";
import { note } from "../dom.js";
import { onlyWhen } from "../form.js";
import { shareText } from "../numbers.js";
import * as budget from "../parts/budget.js";
import { buildingFields, buildingText } from "../parts/building.js";
import * as channel from "../parts/channel.js";
import { acceptField, mapVerdict } from "../parts/doubts.js";
import { assuming, pick } from "../parts/fading.js";
import { askForFile, exampleLink, fileFields, mapDownloads, mapFigure, stemOf, takingFiles } from "../parts/files.js";
import { fitIsInDoubt } from "../parts/fitted.js";
import { LTE, NAMES, ONE_GATEWAY, PLAIN } from "../parts/scenarios.js";
import { siteFields, sitesOf, sitesText } from "../parts/sites.js";
import { assumedWords } from "../wording.js";

const QUANTITIES = { rx_power_dbm: "Received power in dBm", path_loss_db: "Path loss in dB", margin_db: "Margin in dB" };
const ENCODING = ["scale", "offset", "nodata", "band", "epsg_code"];

const quantityOf = ({ file_name, quantity }) => (file_name ? quantity : "path_loss_db"); // which the example holds
const onlyFor = (fields, ...quantities) => onlyWhen((texts) => quantities.includes(quantityOf(texts)), fields);

// An invented path loss: a mast in a 6 km by 4 km area, with a ridge to its east and a lake with no data.
function exampleMap() {
  const [columns, rows, cellM] = [240, 160, 25];
  const lossAt = (column, row) => {
    const [x, y] = [((column - 100) * cellM) / 1000, ((80 - row) * cellM) / 1000];
    if (Math.hypot(x + 1.6, 1.6 * (y + 1.2)) < 0.45) return -9999;
    const ridge = 12 / (1 + Math.exp(-8 * (x - 0.9 - 0.3 * Math.sin(2 * y))));
    return (126 + 35 * Math.log10(Math.hypot(x, y, 0.03)) + ridge + 3 * Math.sin(3 * x + y) * Math.cos(4 * y - x)).toFixed(1);
  };
  const lines = Array.from({ length: rows }, (_, row) => Array.from({ length: columns }, (_, column) => lossAt(column, row)).join(" "));
  return new File([`ncols ${columns}\nnrows ${rows}\nxllcorner 0\nyllcorner 0\ncellsize ${cellM}\nNODATA_value -9999\n${lines.join("\n")}\n`], "example.asc");
}

export default {
  title: "Coverage map",
  question: "Where on your own map of median levels does the link meet its target?",
  followsLink: true,
  leavesOut: ["site_count", "target_margin_db", "max_eirp_dbm", "places"],
  groups: {
    Map: [
      ...fileFields("Drop a GeoTIFF or an ASCII grid here, or one for each site", { type: "files" }),
      ...[
        { name: "quantity", label: "The map holds", value: "path_loss_db", options: { "": "Choose…", ...QUANTITIES }, wide: true },
        { name: "scale", label: "Scale", optional: true, placeholder: "the file's", folded: true },
        { name: "offset", label: "Offset (dB)", optional: true, placeholder: "the file's", folded: true },
        { name: "nodata", label: "No data is", optional: true, placeholder: "the file's", folded: true },
        { name: "epsg_code", label: "EPSG code", optional: true, placeholder: "the file's", whole: true, folded: true },
        { name: "band", label: "Band", optional: true, placeholder: "found by itself", whole: true, folded: true },
      ].map((field) => ({ ...field, ofFile: true, when: ({ file_name }) => Boolean(file_name) })),
      ...onlyWhen(({ file_name }) => file_name.includes(", "), siteFields),
    ],
    Link: [
      channel.targetField,
      channel.frequencyField,
      ...onlyFor(budget.powerFields, "path_loss_db"),
      ...onlyFor(budget.sensitivityFields, "path_loss_db", "rx_power_dbm"),
      ...onlyFor(buildingFields, "path_loss_db"),
      // A refusal has no button to accept it by.
      { ...acceptField, hint: "Type the code that a refusal names, if the map is right as it is.", when: ({ accept, file_name }) => Boolean(accept || file_name) },
    ],
    Antennas: channel.antennaFields(),
    Fading: [...channel.fadingFields([channel.shadowingField]), channel.interferersField],
    Wideband: channel.bandFields,
  },
  presets: {
    plain: PLAIN,
    practice: { [NAMES.lora]: ONE_GATEWAY, [NAMES.lte]: LTE, "Suburban 900 MHz, two antennas": { tx_loss_db: 0, spacing_wavelengths: 0.4 } },
  },
  // A map does not say what it holds, and a wrong guess would give a plausible picture.
  prepare: takingFiles("map", { file: () => Object.fromEntries(["quantity", "accept", ...ENCODING].map((name) => [name, ""])) }),

  async *draw(values, api, form) {
    if (!values.file && values.file_name) return yield askForFile(values.file_name, exampleLink("map", form.withoutFiles()));
    if (!quantityOf(values)) return yield { verdict: { text: "Choose what the map holds: received power, path loss or margin." }, charts: [] };
    const files = values.file ?? [exampleMap()];
    const request = JSON.stringify({ ...budget.terminalOf(values), ...(files.length > 1 && sitesOf(values)), quantity: quantityOf(values), ...pick(values, ENCODING) });
    const parts = [["request", request], ...files.map((file) => ["file", file])];
    const mapAs = (format) => api.sendForm("coverage/raster", [["format", format], ...parts]);
    const { blob, header } = await mapAs("png");
    api.note(header("Warnings"));
    const name = `${stemOf(files[0])}-coverage`;
    api.curl = formCurl("coverage/raster", parts, `${name}.tif`);
    const source = values.file ? `the median ${QUANTITIES[values.quantity].replace(/^./, (first) => first.toLowerCase())} in ${values.file_name}` : "an invented map of path loss";
    const covered = `${shareText(header("Area-Probability"))} of the mapped area gets ${values.target} % availability.`;
    const verdict = {
      ...(header("Pixels") ? mapVerdict(header, covered, fitIsInDoubt(values)) : { text: "No pixel of the map has data.", tone: "check" }),
      assumptions: assuming(source, files.length > 1 && sitesText(values), channel.channelWords(values, { averaged: "" }), buildingText(values), assumedWords(header("Assumed"))),
    };
    const passing = fitIsInDoubt(values) ? null : header("Share-Meeting-Target");
    const twoShares = note(
      `The share above is the mean location probability. It counts each pixel by the part of it that gets ${values.target} %, since shadowing favours some places within a pixel and hurts others. ` +
      `A link budget asks more: that the outage, averaged over all of those places, is within the target. ` +
      (passing === null ? "No pixel passes that test while the doubts stand." : `Whole pixels that pass that test make up ${shareText(passing)} of the area.`),
    );
    const downloads = mapDownloads(mapAs, name).slice(0, values.file ? 2 : 1); // the example lies nowhere on the earth
    const summary = [twoShares, mapFigure(`The chance that a place gets ${values.target} %`, blob)];
    yield { verdict, summary, charts: [], downloads, actions: values.file ? [exampleLink("map", form.withoutFiles())] : [] };
  },
};
