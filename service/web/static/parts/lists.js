// The fields for a list of sites or of places.
import { fileFields } from "./files.js";

export const byLine = (text) => text.trim().split(/\s*\n\s*/);

function listFields(name, label, pointer, [rename, sheet], whose, columns) {
  const hasFile = (texts) => Boolean(texts[`${name}_name`]);
  return [
    ...fileFields(label, { name, pointer }),
    { name: sheet, label: `Sheet of the ${whose}`, type: "text", optional: true, placeholder: "the first that fits", wide: true, ofFile: true, when: (texts) => /\.(xls.?|ods|km[lz])$/i.test(texts[`${name}_name`]) },
    { name: rename, label: `Headings of the ${whose}`, type: "lines", rows: 2, parse: byLine, optional: true, placeholder: "found by themselves",
      hint: `One HEADING=COLUMN a line; HEADING= ignores it. Columns: latitude_deg, longitude_deg, ${columns}.`, ofFile: true, when: hasFile },
  ];
}

export const siteListFields = (label) => listFields("site_file", label, /^\/sites/, ["site_rename", "site_sheet"], "sites", "height_m, tx_power_dbm, antenna_gain_dbi, frequency_mhz, azimuth_deg, active, cost, required");
export const placeListFields = (label) => listFields("place_file", label, /^\/places/, ["rename", "sheet"], "places", "terminal_height_m, other_losses_db, indoors");

const DIRECTIONS = { "": "Either", downlink: "Downlink: the sites transmit", uplink: "Uplink: the sites receive" };
export const directionField = { name: "direction", label: "Direction", value: "", options: DIRECTIONS, optional: true, wide: true };
