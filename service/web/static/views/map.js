import { element, note } from "../dom.js";
import { shareText } from "../numbers.js";
import * as budget from "../parts/budget.js";
import * as channel from "../parts/channel.js";
import { assuming, pick } from "../parts/fading.js";
import { askForFile, exampleLink, fileFields, stemOf, takingFiles } from "../parts/files.js";
import { LORA, LTE, NAMES } from "../parts/scenarios.js";

const QUANTITIES = { rx_power_dbm: "Received power in dBm", path_loss_db: "Path loss in dB", margin_db: "Margin in dB" };
const ENCODING = ["scale", "offset", "nodata", "band"];
let pictureUrl;

const quantityOf = ({ file_name, quantity }) => (file_name ? quantity : "path_loss_db"); // which the example holds
const onlyFor = (fields, ...quantities) => fields.map((field) => ({ ...field, when: (texts) => quantities.includes(quantityOf(texts)) && (field.when?.(texts) ?? true) }));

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
  title: "Map",
  question: "Where on a map of median levels does the link meet its target?",
  groups: {
    Map: [
      ...fileFields("Drop a GeoTIFF or an ASCII grid here, or choose one"),
      ...[
        { name: "quantity", label: "The map holds", value: "path_loss_db", options: { "": "Choose…", ...QUANTITIES }, wide: true },
        { name: "scale", label: "Scale", optional: true, placeholder: "the file's", folded: true },
        { name: "offset", label: "Offset (dB)", optional: true, placeholder: "the file's", folded: true },
        { name: "nodata", label: "No data is", optional: true, placeholder: "the file's", folded: true },
        { name: "band", label: "Band", optional: true, placeholder: "1", whole: true, folded: true },
      ].map((field) => ({ ...field, ofFile: true, when: ({ file_name }) => Boolean(file_name) })),
    ],
    Link: [channel.targetField, channel.frequencyField, ...onlyFor(budget.powerFields, "path_loss_db"), ...onlyFor(budget.sensitivityFields, "path_loss_db", "rx_power_dbm")],
    Antennas: channel.antennaFields({ withSites: false }),
    Fading: [...channel.fadingFields(channel.shadowingField), channel.interferersField],
  },
  presets: { practice: { [NAMES.lte]: LTE, "One LoRa gateway": { ...LORA, combiner: "none" }, "Suburban 900 MHz, two antennas": { tx_loss_db: 0, spacing_wavelengths: 0.4 } } },
  // A map does not say what it holds, and a wrong guess would give a plausible picture.
  prepare: takingFiles("map", () => Object.fromEntries(["quantity", ...ENCODING].map((name) => [name, ""]))),

  async *draw(values, api) {
    if (!values.file && values.file_name) return yield askForFile("map", values.file_name);
    if (!quantityOf(values)) return yield { verdict: { text: "Choose what the map holds: received power, path loss or margin." }, charts: [] };
    const file = values.file ?? exampleMap();
    const request = JSON.stringify({ ...budget.radiosOf(values), quantity: quantityOf(values), ...pick(values, ENCODING) });
    const { blob, header } = await api.sendForm("coverage/raster", { request, format: "png" }, file);
    const name = `${stemOf(file)}-coverage.tif`;
    api.curl = api.formCurlFor("coverage/raster", { request }, file, name);
    const source = values.file ? `that ${file.name} holds the median ${QUANTITIES[values.quantity].replace(/^./, (first) => first.toLowerCase())}` : "an invented map of path loss";
    const isDoubtful = header("Warnings")?.some(({ pointer }) => ["file", "quantity", ...ENCODING].includes(pointer?.slice(1)));
    const verdict = {
      tone: isDoubtful ? "bad" : "",
      text: isDoubtful ? "The map may have been misread: see the warnings." : `${shareText(header("Area-Probability"))} of the mapped area gets ${values.target} % availability.`,
      assumptions: assuming(source, channel.channelWords(values, { averaged: "" })),
    };
    URL.revokeObjectURL(pictureUrl);
    pictureUrl = URL.createObjectURL(blob);
    const caption = `The chance that a place gets ${values.target} %`;
    const image = element("a", { href: pictureUrl, target: "_blank", title: "Open at full size" }, element("img", { src: pictureUrl, alt: `${caption}, as a map with a legend` }));
    const picture = element("figure", { className: "card wide" }, element("figcaption", {}, caption), image);
    const strictly = `Averaged over each pixel's shadowing, as in a link budget, ${shareText(header("Share-Meeting-Target"))} of the pixels meet ${values.target} %.`;
    const download = { label: "Download GeoTIFF", run: async () => [(await api.sendForm("coverage/raster", { request }, file)).blob, name] };
    yield { verdict, summary: [picture, note(strictly)], charts: [], download, actions: values.file ? [exampleLink("map")] : [] };
  },
};
