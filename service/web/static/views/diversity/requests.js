// From the view's values to its requests, and to the words for them.
import { jsonCurl } from "../../api.js";
import { fraction } from "../../numbers.js";
import * as antennas from "../../parts/antennas.js";
import { branchesOf, branchWords } from "../../parts/branches.js";
import * as fading from "../../parts/fading.js";

export const METRICS = [
  { key: "outage", error: "outage_stderr", title: "Outage", unit: "Share of time below the level" },
  { key: "lcr_hz", error: "lcr_stderr_hz", title: "Level crossing rate", unit: "Fades per second (Hz)" },
  { key: "afd_s", error: "afd_stderr_s", title: "Average fade duration", unit: "Duration (s)", from: "bottom" },
];
export const BEST_FIRST = ["mrc", "egc", "sc"];

export const byLevel = ({ against }) => against === "level";
export const bySpacing = ({ against }) => against === "spacing";
export const hasGeometry = (texts) => bySpacing(texts) || texts.related === "geometry";
export const anglesOf = (values) => [values.axis_angle_deg, ...("second_angle" in values ? [values.second_angle] : [])];

export function channelOf(values, axis_angle_deg, spacing) {
  const separation = antennas.separationOf({ ...values, axis_angle_deg, ...(bySpacing(values) && { related: "geometry", spacing_wavelengths: spacing }) });
  return { branches: branchesOf(values), ...fading.surroundingsOf(values), separation, ...fading.pick(values, ["doppler_hz", "direct_path_angle_deg"]) };
}

// The dissertation compares with one branch that has the power of all.
const pooledDb = (values) => 10 * Math.log10(1 + (values.antennas - 1) * 10 ** ((values.power2 - values.power1) / 10));
const referenceDb = (values) => (values.reference === "both" ? pooledDb(values) : 0);

export function referenceCurve(values, levels_db, api) {
  const { branches, separation, ...rest } = channelOf(values);
  return api.ask("envelope", { ...rest, fading: { ...branches[0], mean_power_db: values.power1 + referenceDb(values) }, levels_db }, { quiet: true });
}

// The margins refer to antenna 1, whose own power does not count.
export function marginRequest(values, combiner, spacing) {
  const request = channelOf(values, values.axis_angle_deg, spacing);
  const branches = request.branches.map((branch) => ({ ...branch, mean_power_db: branch.mean_power_db - values.power1 }));
  return { ...request, branches, combiner, target_availabilities: [fraction(values.target)] };
}

export const savedDb = (values, answer) => answer.diversity_gain_db[0] - referenceDb(values);

export const marginCurl = (requests) => jsonCurl("batch", { items: requests.map((request) => ({ op: "fade-margin", request })) });

export function verdictOf(values, text) {
  const layout = byLevel(values) ? antennas.antennasText(values) : `${values.antennas} antennas in a row${values.cross_polar ? ", as cross-polar pairs" : ""}`;
  const against = values.reference === "both" && "savings over one antenna with the power of all";
  return { text, assumptions: fading.assuming(layout, branchWords(values), hasGeometry(values) && fading.scatteringText(values), "no shadowing", against) };
}
