import { axis, COLOURS, GREY, line, logAxis, points } from "../charts.js";
import { note } from "../dom.js";
import { rounded } from "../numbers.js";
import * as antennas from "../parts/antennas.js";
import { branchFields } from "../parts/branches.js";
import { frequencyField, targetField } from "../parts/channel.js";
import * as fading from "../parts/fading.js";
import { overLevels } from "./diversity/levels.js";
import { byLevel, bySpacing, hasGeometry, METRICS } from "./diversity/requests.js";
import { SIMULATED_PERIODS, simulatedCurves } from "./diversity/simulated.js";
import { overSpacings } from "./diversity/spacings.js";

const COLOUR = { none: GREY, sc: COLOURS[0], egc: COLOURS[1], mrc: COLOURS[2] };

// `curves` are { name, angleIndex, xs, outage, lcr_hz, afd_s }, and simulated ones have their errors too.
function chartsOf(values, curves) {
  const traceOf = (curve, { key, error }) => {
    const { name, angleIndex, xs } = curve;
    const [label, ys] = [fading.COMBINERS[name], curve[key] ?? xs.map(() => null)];
    if (error in curve) return { ...points(`${label}, simulated`, xs, ys, COLOUR[name], curve[error]), showlegend: false, legendgroup: name };
    const trace = line(angleIndex ? `${label}, ${values.second_angle}°` : label, xs, ys, COLOUR[name], angleIndex ? "dash" : "solid");
    if (bySpacing(values)) trace.line.shape = "spline";
    return { ...trace, showlegend: !angleIndex, legendgroup: name, legendrank: Object.keys(COLOUR).indexOf(name) };
  };
  return METRICS.map((metric) => {
    const traces = curves.map((curve) => traceOf(curve, metric));
    return {
      title: bySpacing(values) ? `${metric.title} at ${rounded(values.level)} dB` : metric.title,
      x: bySpacing(values) ? axis("Antenna spacing (wavelengths)", { range: [0, values.widest] }) : axis("Level (dB)"),
      y: logAxis(metric.unit, traces, { from: metric.from, decades: metric.from ? 8 : 12 }),
      traces,
    };
  });
}

function figure(alpha, balanced, more = {}) {
  const [power1, power2] = balanced ? [-3.0103, -3.0103] : [-10, -0.4576];
  const angles = { axis_angle_deg: 90, second_angle: 0 };
  return { alpha1: alpha, alpha2: alpha, power1, power2, spacing_wavelengths: 0.2, doppler_hz: 1, reference: "both", ...angles, ...more };
}
const SWEEP = { against: "spacing", level: -20 };
const PLAIN = { model: "rayleigh", power2: 0, spacing_wavelengths: 0.5 };
const { metres, ...RELATIONS } = antennas.RELATIONS;

export default {
  title: "Diversity",
  question: "What do more antennas save, with selection (SC), equal-gain (EGC) or maximal-ratio (MRC) combining?",
  groups: {
    Antennas: [
      { ...antennas.countField, range: [2, 64] },
      { ...targetField, sentAs: "target_availabilities" },
      { ...antennas.spacingField, when: (texts) => byLevel(texts) && hasGeometry(texts) },
      { ...antennas.coefficientField, when: (texts) => byLevel(texts) && antennas.hasCoefficient(texts) },
      { ...frequencyField, range: [1e-6, 1e7], when: bySpacing },
      { ...antennas.crossPolarField, when: hasGeometry },
      { name: "related", label: "Arrangement", value: "geometry", options: RELATIONS, when: byLevel, wide: true, folded: true },
      { ...antennas.angleField, when: hasGeometry, folded: true },
      { name: "second_angle", label: "Second angle (°)", optional: true, placeholder: "none", when: hasGeometry, pointer: /axis_angle_deg/, folded: true },
    ],
    Fading: [...branchFields(), ...fading.scatteringFields, fading.dopplerField, fading.directPathField],
    Plot: [
      { name: "against", label: "Against", value: "level", options: { level: "Level", spacing: "Antenna spacing" }, wide: true },
      { name: "level", label: "Level (dB)", value: -15, when: bySpacing, pointer: /levels_db/ },
      { name: "widest", label: "Up to (λ)", value: 1.2, when: bySpacing, pointer: /spacing_wavelengths/ },
      fading.simulateField,
      { name: "from", label: "From (dB)", value: -40, when: byLevel, pointer: /levels_db\/0$/, folded: true },
      { name: "to", label: "To (dB)", value: 10, when: byLevel, pointer: /levels_db/, folded: true },
      { name: "reference", label: "No diversity is", value: "first", options: { first: "Antenna 1", both: "One antenna with the power of all" }, wide: true, folded: true },
    ],
  },
  presets: {
    practice: {
      "Handset with two antennas": { ...PLAIN, spacing_wavelengths: 0.3 },
      "LTE uplink, four antennas": { ...PLAIN, antennas: 4, spacing_wavelengths: 4, target: 99, scattering: "spread", angle_spread_deg: 10, mean_angle_deg: 0, antennas_at: "base", from: -30 },
      "Three LoRa gateways, fast fading only": { ...PLAIN, antennas: 3, related: "independent", target: 99, doppler_hz: 1, from: -30 },
      "Line of sight, two antennas": { ...PLAIN, model: "rice", k_factor_db: 8, related: "power_correlation", coefficient: 0.1, target: 99.99, doppler_hz: 5, from: -30 },
      "Factory robot: which spacing?": { ...PLAIN, against: "spacing", target: 99.999, frequency_mhz: 3750, doppler_hz: 17 },
      "Mast with a 3° spread: which spacing?": { ...PLAIN, against: "spacing", widest: 10, scattering: "spread", angle_spread_deg: 3, mean_angle_deg: 0, antennas_at: "base", frequency_mhz: 1800 },
    },
    figures: {
      "Fig. 4.1: balanced, α = 3": figure(3, true),
      "Fig. 4.2: balanced, α = 1.5": figure(1.5, true),
      "Figs. 4.3–4.4: balanced, α = 3": figure(3, true, SWEEP),
      "Figs. 4.3–4.4: balanced, α = 1.5": figure(1.5, true, SWEEP),
      "Fig. 4.5: unbalanced, α = 3": figure(3, false),
      "Fig. 4.6: unbalanced, α = 1.5": figure(1.5, false),
      "Figs. 4.7–4.8: unbalanced, α = 3": figure(3, false, SWEEP),
      "Figs. 4.7–4.8: unbalanced, α = 1.5": figure(1.5, false, SWEEP),
    },
  },

  async *draw(values, api) {
    const notes = "second_angle" in values ? [`Solid lines are for a row at ${values.axis_angle_deg}°, dashed at ${values.second_angle}°.`] : [];
    const drawn = ({ curves, summary = [], ...rest }) => ({ ...rest, summary: [...summary, ...notes.map(note)], charts: chartsOf(values, curves) });
    let last;
    for await (last of (bySpacing(values) ? overSpacings : overLevels)(values, api)) yield drawn(last);
    yield {}; // for the warnings about what is not drawn
    if (!values.simulate) return;
    const simulated = await api.orWarn("No simulated points", simulatedCurves(values, last.curves, api));
    if (simulated?.length) notes.push(`Circles are counted on ${SIMULATED_PERIODS} simulated Doppler periods, with bars of one standard error.`);
    yield drawn({ ...last, curves: [...last.curves, ...(simulated ?? [])] });
  },
};
