// The radios and the path loss of a link budget.
import { fraction, rounded } from "../numbers.js";
import { buildingOf, buildingText } from "./building.js";
import { channelOf } from "./channel.js";
import { codesIn } from "./doubts.js";
import { pick } from "./fading.js";

export const LOSS_MODELS = {
  free_space: "Free space", log_distance: "Log-distance", two_ray: "Two-ray", hata: "Okumura-Hata",
  cost231: "COST-231", tr38901: "3GPP TR 38.901", fixed: "Fixed, from another tool",
};
const SCENARIOS = {
  rma: "Rural macro", uma: "Urban macro", umi: "Urban micro", inh: "Indoor office",
  inf_sl: "Factory, sparse clutter, low base", inf_dl: "Factory, dense clutter, low base",
  inf_sh: "Factory, sparse clutter, high base", inf_dh: "Factory, dense clutter, high base",
};

const lossIs = (...models) => ({ loss }) => models.includes(loss);
const hasHeights = lossIs("two_ray", "hata", "cost231", "tr38901");
export const fromNoise = ({ receiver }) => receiver === "noise";

const lossParameters = [
  { name: "loss_db", label: "Loss (dB)", value: 135, when: lossIs("fixed") },
  { name: "exponent", label: "Exponent", value: 3.2, when: lossIs("log_distance") },
  { name: "reference_distance_m", label: "Reference distance (m)", value: 1, when: lossIs("log_distance") },
  { name: "reference_loss_db", label: "Loss at that distance (dB)", optional: true, placeholder: "free space", when: lossIs("log_distance") },
  { name: "environment", label: "Environment", value: "suburban", options: { urban: "Urban", suburban: "Suburban", open: "Open" }, when: lossIs("hata"), wide: true },
  { name: "scenario", label: "Scenario", value: "rma", options: SCENARIOS, when: lossIs("tr38901"), wide: true },
  { name: "base_height_m", label: "Base height (m)", value: 30, when: hasHeights },
  { name: "terminal_height_m", label: "Terminal height (m)", value: 1.5, when: hasHeights },
  { name: "los", label: "Line of sight", type: "checkbox", value: false, when: lossIs("tr38901") },
  { name: "large_city", label: "Large city", type: "checkbox", value: false, when: lossIs("hata", "cost231"), folded: true },
];
// They give the slant distance, and diffraction by the earth.
const freeSpaceHeights = [["base", "Base"], ["terminal", "Terminal"]].map(([end, label]) => (
  { name: `free_${end}_height_m`, sentAs: `${end}_height_m`, label: `${label} height (m)`, optional: true, placeholder: "not known", when: lossIs("free_space") }
));

const ownLosses = [
  { name: "gas_loss_db", label: "Own gas loss (dB)", optional: true, placeholder: "computed", folded: true },
  { name: "diffraction_loss_db", label: "Own diffraction loss (dB)", optional: true, placeholder: "computed", folded: true },
];

export function lossFields({ withFixed = true } = {}) {
  return [{ name: "loss", label: "Model", sentAs: "path_loss", value: "hata", options: LOSS_MODELS, unlisted: withFixed ? [] : ["fixed"], wide: true, pointer: /\/path_loss(\/model)?$/ }, ...lossParameters, ...freeSpaceHeights, ...ownLosses];
}

export const powerFields = [
  { name: "tx_power_dbm", label: "Tx power (dBm)", value: 43, pointer: /^(\/request)?\/tx_power_dbm/ },
  { name: "other_losses_db", label: "Other losses (dB)", value: 0, optional: true },
  { name: "tx_gain_dbi", label: "Tx gain (dBi)", value: 15, optional: true },
  { name: "tx_loss_db", label: "Tx loss (dB)", value: 2, optional: true },
  { name: "rx_gain_dbi", label: "Rx gain (dBi)", value: 0, optional: true },
  { name: "rx_loss_db", label: "Rx loss (dB)", value: 0, optional: true },
];
export const sensitivityFields = [
  { name: "receiver", label: "Sensitivity is", value: "given", options: { given: "Given", noise: "From noise" } },
  { name: "sensitivity_dbm", label: "Sensitivity (dBm)", value: -104, pointer: /^(\/request)?\/sensitivity_dbm/, when: ({ receiver }) => receiver === "given" },
  { name: "bandwidth_hz", label: "Bandwidth (Hz)", value: 200000, when: fromNoise },
  { name: "noise_figure_db", label: "Noise figure (dB)", value: 8, when: fromNoise },
  { name: "required_snr_db", label: "Required SNR (dB)", value: 9, when: fromNoise },
];
export const radioFields = [...powerFields, ...sensitivityFields];
export const ruleFields = [
  { name: "target_margin_db", label: "Least margin (dB)", optional: true, placeholder: "none", folded: true },
  { name: "max_eirp_dbm", label: "EIRP limit (dBm)", optional: true, placeholder: "none", folded: true },
];

const valuesOf = (fields, values) => pick(values, fields.map(({ name }) => name).filter((name) => name !== "receiver"));
export const radiosOf = (values) => ({ ...valuesOf([...radioFields, ...ruleFields], values), target_availability: fraction(values.target), accept: codesIn(values.accept) });
export const terminalOf = (values) => ({ ...channelOf(values), ...radiosOf(values), building_entry: buildingOf(values) });

export function linkOf(values) {
  const heights = values.loss === "free_space" && { base_height_m: values.free_base_height_m, terminal_height_m: values.free_terminal_height_m };
  return { ...terminalOf(values), ...valuesOf(ownLosses, values), distance_m: values.distance_m, path_loss: { model: values.loss, ...valuesOf(lossParameters, values), ...heights } };
}

export const pathWords = (values) => [lossText(values), buildingText(values)];

function lossText({ loss, loss_db, environment, scenario, los, exponent }) {
  if (loss === "fixed") return `a path loss of ${loss_db} dB`;
  const kind = environment ?? (scenario ? `${SCENARIOS[scenario].toLowerCase()}, ${los ? "LOS" : "NLOS"}` : exponent && `exponent ${rounded(exponent)}`);
  return `${LOSS_MODELS[loss].replace(/^(Free|Log|Two)/, (word) => word.toLowerCase())} loss${kind ? ` (${kind})` : ""}`;
}
