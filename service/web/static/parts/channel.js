// The channel of the planning views: antennas or sites, fading, motion, shadowing, interferers and the band.
import { Problem } from "../api.js";
import { onlyWhen } from "../form.js";
import { decibels, fraction, listText, rounded } from "../numbers.js";
import * as antennas from "./antennas.js";
import * as fading from "./fading.js";
import { fitFields, lawIsFitted } from "./fitted.js";
import { widebandFields, widebandOf, widebandText } from "./wideband.js";

const DIVERSITY = { none: "None: one antenna", mrc: "MRC: add all, weighted", egc: "EGC: add all, equally", sc: "SC: take the best antenna" };
const FOR_EACH_OTHER = "One for each after the first. The last value holds for any more.";
const PERCENT_ADVICE = "must be above 0 % and below 100 %.";

const fades = ({ model }) => model !== "none";
const isDirectional = ({ scattering = "isotropic" }) => scattering !== "isotropic";
const isArray = ({ combiner }) => combiner !== "none";
export const hasSites = ({ site_count }) => site_count > 1;
const inArray = (test) => (texts) => isArray(texts) && test(texts);

export const percentField = (name, label, sentAs, more) => ({ name, label: `${label} (%)`, sentAs, advice: PERCENT_ADVICE, ...more });
export const targetField = percentField("target", "Target availability", "target_availability", { value: 99.9 });
export const placesField = percentField("places", "At share of places", "location_probability", { optional: true, placeholder: "averaged", when: (texts) => !hasSites(texts) });
export const frequencyField = { name: "frequency_mhz", label: "Frequency (MHz)", value: 900 };
export const shadowingField = { name: "shadowing_sigma_db", label: "Shadowing σ (dB)", value: 6, optional: true, placeholder: "none, or the scenario's" };
export const interferersField = { name: "interferers", label: "Interferers over the noise (dB)", sentAs: "interferers_inr_db", type: "list", optional: true, placeholder: "none; or such as 3 0", wide: true, folded: true, when: fades };

const attemptsField = { name: "independent_attempts", label: "Independent tries", value: 1, whole: true, folded: true };

export function antennaFields({ withAttempts = true } = {}) {
  return onlyWhen(fades, [
    { name: "combiner", label: "Diversity", value: "mrc", options: DIVERSITY, wide: true },
    { ...antennas.countField, when: isArray },
    { ...antennas.spacingField, when: inArray(({ related }) => related === "geometry") },
    { name: "spacing_m", label: "Spacing (m)", value: 0.1, when: inArray(({ related }) => related === "metres") },
    { ...antennas.coefficientField, when: inArray(antennas.hasCoefficient) },
    { name: "related", label: "Arrangement", value: "geometry", options: antennas.RELATIONS, when: isArray, folded: true, wide: true },
    { ...antennas.crossPolarField, when: inArray(antennas.isInRow) },
    { name: "imbalance_db", label: "Others weaker by (dB)", value: "0", type: "list", when: isArray, pointer: /mean_power_db/, folded: true, hint: FOR_EACH_OTHER },
    { ...antennas.angleField, when: inArray(antennas.isInRow), folded: true },
    { name: "tx_antennas", label: "Transmit antennas", value: 1, whole: true, folded: true },
    ...(withAttempts ? [attemptsField] : []),
  ]);
}

export const siteDiversityFields = [
  { ...antennas.countField, name: "site_count", label: "Sites, of which the best counts", value: 1, wide: true },
  { name: "site_imbalance_db", label: "Other sites weaker by (dB)", value: "0", type: "list", when: hasSites, pointer: /mean_power_db|site_margins_db/, hint: FOR_EACH_OTHER },
  { name: "shadowing_correlation", label: "Shadowing correlation", value: 0.5, range: [0, 1], when: hasSites },
];

const motionFields = [
  { name: "speed_kmh", label: "Speed (km/h)", value: 50, optional: true, placeholder: "not known", pointer: /speed_kmh|doppler_hz/, when: ({ motion }) => motion === "speed" },
  { ...fading.dopplerField, optional: true, when: ({ motion }) => motion === "doppler" },
  { name: "motion", label: "Motion given by", value: "speed", options: { speed: "Speed", doppler: "Doppler" }, folded: true },
];

// `beside` are a view's own fields, which go between the law and the motion.
export function fadingFields(beside, { mayBeNone = true, withMotion = true } = {}) {
  const laws = { ...fading.lawMenu(), none: "No fast fading: shadowing only" };
  const [arrival, ...ofArrival] = fading.scatteringFields;
  return [
    { name: "model", label: "Law", value: "rayleigh", options: laws, unlisted: mayBeNone ? [] : ["none"], wide: true, pointer: /\/(branches\/\d+(\/model)?|fast_fading)$/ },
    { name: "alpha", label: "α", value: 2.5, when: fading.hasAlpha },
    ...fading.shapeFields,
    ...beside,
    ...onlyWhen(fades, [
      ...(withMotion ? motionFields : []),
      { ...arrival, folded: true },
      ...ofArrival,
      fading.directPathField,
    ]),
    ...fitFields,
  ];
}

export const bandFields = onlyWhen(fades, widebandFields);

export const countOf = (values) => values.antennas ?? 1;
export const hasDiversity = (values) => countOf(values) > 1 || values.tx_antennas > 1 || hasSites(values);
export const withOneAntenna = (values) => ({ ...values, antennas: 1, site_count: 1, tx_antennas: 1 });

export function diversityName(values) {
  if (hasSites(values)) return `${values.site_count} sites`;
  if (countOf(values) > 1) return fading.COMBINERS[values.combiner];
  return values.tx_antennas > 1 ? "Transmit diversity" : fading.COMBINERS.none;
}

const forOthers = (count, listed) => Array.from({ length: count - 1 }, (_, index) => listed[index] ?? listed.at(-1));
export const weakerSitesDb = (values) => forOthers(values.site_count, values.site_imbalance_db);
const unlessOne = (count) => (count === 1 ? undefined : count);

// A channel can hold several sites only as its branches.
export const sitesAreBranches = (values) => fades(values) && countOf(values) === 1 && values.tx_antennas === 1 && !values.interferers;

function diversityOf(values, law) {
  const branchesWith = (weakerDb) => [law, ...weakerDb.map((each) => ({ ...law, mean_power_db: -each }))];
  if (hasSites(values)) {
    if (!sitesAreBranches(values)) throw Problem.at("/branches", "Here several sites need fast fading, one antenna at each end and no interferers.");
    return { branches: branchesWith(weakerSitesDb(values)), separation: { kind: "independent" }, combiner: "sc", shadowing_correlation: values.shadowing_correlation };
  }
  if (!fades(values)) return { fast_fading: false };
  if (countOf(values) === 1) return { branches: [law] };
  return { branches: branchesWith(forOthers(values.antennas, values.imbalance_db)), separation: antennas.separationOf(values), combiner: values.combiner };
}

export function channelOf(values) {
  return {
    ...fading.pick(values, ["frequency_mhz", "speed_kmh", "doppler_hz", "shadowing_sigma_db", "direct_path_angle_deg"]),
    ...diversityOf(values, fading.fadingOf(values)),
    ...(isDirectional(values) && fading.surroundingsOf(values)),
    tx_antennas: unlessOne(values.tx_antennas),
    independent_attempts: unlessOne(values.independent_attempts),
    wideband: widebandOf(values),
    interferers_inr_db: values.interferers,
    location_probability: fraction(values.places),
  };
}

function weakerText(count, listed) {
  const gaps = forOthers(count, listed).slice(0, listed.length > 1 ? undefined : 1);
  return gaps.some(Boolean) ? `, the other${count > 2 ? "s" : ""} ${listText(gaps.map((each) => rounded(each)))} dB weaker` : "";
}

function diversityText(values) {
  if (countOf(values) === 1) return "one antenna";
  return `${fading.COMBINERS[values.combiner]} of ${antennas.antennasText(values)}${weakerText(values.antennas, values.imbalance_db)}`;
}

// All that an answer rests on, whether its field is in sight or not.
export function channelWords(values, { averaged = ", averaged over places" } = {}) {
  const { shadowing_sigma_db: sigma, places, interferers, speed_kmh, doppler_hz } = values;
  return [
    hasSites(values) && `the best of ${values.site_count} sites${weakerText(values.site_count, values.site_imbalance_db)}, with a shadowing correlation of ${values.shadowing_correlation}`,
    fades(values) && diversityText(values),
    values.tx_antennas > 1 && `${values.tx_antennas} transmit antennas`,
    values.independent_attempts > 1 && `${values.independent_attempts} independent tries`,
    fading.fadingText(fading.fadingOf(values)) + (lawIsFitted(values) ? `, fitted to ${values.fit_file}` : ""),
    widebandText(values),
    (isDirectional(values) || (countOf(values) > 1 && antennas.isInRow(values))) && fading.scatteringText(values),
    "direct_path_angle_deg" in values && `a direct path from ${values.direct_path_angle_deg}°`,
    sigma ? `${rounded(sigma)} dB of shadowing${places === undefined ? averaged : `, at ${places} % of places`}` : (sigma === 0 || values.loss !== "tr38901") && "no shadowing",
    interferers ? `${interferers.length > 1 ? "interferers" : "an interferer"} ${listText(interferers.map((each) => decibels(each)))} dB over the noise` : "no interference",
    speed_kmh !== undefined && `${speed_kmh} km/h`,
    doppler_hz !== undefined && `${rounded(doppler_hz)} Hz of Doppler`,
  ];
}
