import { axis, COLOURS, line, points } from "../charts.js";
import { evenly, listText, rounded, shareText } from "../numbers.js";
import { spaced } from "../parts/antennas.js";
import { assuming, dopplerField, fadingOf, fadingText, hasAlpha, hasDirectPath, lawMenu, LAWS, shapeFields, simulateField } from "../parts/fading.js";

const SIMULATED_PERIODS = 5000;
const isNakagami = ({ model }) => model === "rayleigh" || model === "nakagami";

function casesOf(values) {
  const { ms, alphas, r_maxes = [undefined] } = values;
  const law = fadingOf(values);
  const laws = ms?.map((m) => [`m = ${m}`, { ...law, m }]) ?? alphas?.map((alpha) => [`α = ${alpha}`, { ...law, alpha }]) ?? [[LAWS[law.model], law]];
  return laws.flatMap(([label, fading]) =>
    r_maxes.map((r_max) => ({ law: label, fading, r_max, name: r_max === undefined ? label : `${label}, r ≤ ${r_max}`, reach: 360 / (fading.alpha ?? 2) })),
  );
}

const canBeSimulated = ({ model, m }) => ["rayleigh", "rice", "weibull"].includes(model) || Number.isInteger(m);

async function differenceChart(values, laws, api) {
  const [x, separation] = [phases(180, 180), spaced(values.spacing_wavelengths, 90)];
  const answers = await api.askAll("phase-difference", laws.map(({ fading }) => ({ branches: [fading, fading], separation, phases_deg: x })));
  return {
    title: `Phase difference of two antennas ${values.spacing_wavelengths} λ apart`,
    x: axis("Phase difference (°)", { dtick: 45 }),
    y: axis("Density (per radian)", { rangemode: "tozero" }),
    traces: laws.map(({ law, colour }, index) => ({ ...line(`${law}: ${rounded(answers[index].rms_deg)}° rms`, x, answers[index].pdf ?? [], colour), showlegend: true })),
  };
}

// Midpoints, which keep clear of the multiples of 90° where some rates are infinite.
const phases = (reach, count) => evenly(-reach * (1 - 1 / count), reach * (1 - 1 / count), count);

function verdictOf(doppler_hz, laws, answers) {
  const shares = answers.map(({ cdf }, index) => `${shareText(2 * cdf[0])} of the time${laws.length > 1 ? ` at ${laws[index].law}` : ""}`);
  return {
    text: `The frequency strays beyond the Doppler shift of ±${rounded(doppler_hz)} Hz for ${listText(shares.length > 3 ? [shares[0], shares.at(-1)] : shares)}.`,
    assumptions: assuming(laws.length > 1 ? `${LAWS[laws[0].fading.model]} fading` : fadingText(laws[0].fading), "waves from all sides"),
  };
}

export default {
  title: "Phase",
  question: "How much random FM does fading add, and how often does the phase cross a value?",
  groups: {
    Fading: [
      { name: "model", label: "Law", value: "nakagami", options: lawMenu(), wide: true },
      { name: "ms", label: "Values of m", value: "1 2 4", type: "list", when: ({ model }) => model === "nakagami", pointer: /\/m$/ },
      { name: "alphas", label: "Values of α", value: "1.5 2 4", type: "list", when: hasAlpha, pointer: /\/alpha$/ },
      ...shapeFields.filter(({ name }) => name !== "m"),
      { name: "direct_phase_deg", label: "Direct path's phase (°)", value: 0, when: hasDirectPath },
      dopplerField,
      { name: "spacing_wavelengths", label: "Second antenna at (λ)", optional: true, placeholder: "none", when: isNakagami },
    ],
    "While the envelope (rms 1) is": [
      { name: "r_min", label: "From", value: 0 },
      { name: "r_maxes", label: "Up to", type: "list", optional: true, placeholder: "no limit", sentAs: "r_max" },
      { ...simulateField, when: (texts) => Number(texts.r_min) === 0 && !(hasDirectPath(texts) && Number(texts.direct_phase_deg) !== 0) && !texts.r_maxes.trim() },
    ],
  },
  presets: {
    practice: {
      "Car at 100 km/h, 900 MHz": { model: "rayleigh", doppler_hz: 83 },
      "Train at 300 km/h, 1800 MHz": { ms: "1 4", doppler_hz: 500 },
      "Line of sight: Rice, K = 6 dB": { model: "rice" },
      "Two antennas 0.1 λ apart": { model: "rayleigh", spacing_wavelengths: 0.1 },
      "Factory robot": { model: "rayleigh", doppler_hz: 17 },
    },
    figures: {
      "Fig. 6.1: m = 1, 1.5, 2": { ms: "1 1.5 2", doppler_hz: 1, simulate: true },
      "Fig. 6.2: m = 2.5, 4, 4.5": { ms: "2.5 4 4.5", doppler_hz: 1, simulate: true },
      "Fig. 6.3: bands, m = 2": { ms: "2", r_maxes: "0.25 0.5 1 2 50", doppler_hz: 1 },
      "Fig. 6.4: several m": { ms: "0.6 0.75 1 1.5 2 4", doppler_hz: 1 },
    },
  },

  async *draw(values, api) {
    const { doppler_hz, direct_phase_deg, r_min } = values;
    const cases = casesOf(values).map((each, index) => ({ ...each, x: phases(each.reach, 180), colour: COLOURS[index % COLOURS.length] }));
    const laws = cases.filter((each) => each.r_max === cases[0].r_max);
    const rates = evenly(-12 * doppler_hz, 12 * doppler_hz, 161);
    const answers = await api.askItems([
      ...cases.map(({ fading, r_max, x }) => ({ op: "gpcr", request: { fading, doppler_hz, direct_phase_deg, r_min, r_max, phases_deg: x } })),
      ...laws.map(({ fading }) => ({ op: "fm-noise", request: { fading, doppler_hz, direct_phase_deg, phase_rates_rad_s: rates } })),
      ...laws.map(({ fading }) => ({ op: "fm-noise", request: { fading, doppler_hz, direct_phase_deg, phase_rates_rad_s: [-2 * Math.PI * doppler_hz] } })),
    ]);
    for (const warning of api.warnings.keys()) if (/^variance|upcrossing/.test(warning)) api.warnings.delete(warning); // not drawn here
    const crossings = cases.map(({ name, x, colour }, index) => line(name, x, answers[index].rate_hz, colour));
    const noise = laws.map(({ law, colour }, index) => line(law, rates, answers[cases.length + index].pdf, colour));
    const difference = "spacing_wavelengths" in values ? [await differenceChart(values, laws, api)] : [];
    const picture = () => ({
      verdict: verdictOf(doppler_hz, laws, answers.slice(-laws.length)),
      charts: [
        { title: "Phase crossing rate, inside the band (GPCR)", x: axis("Phase (°)", { dtick: Math.max(...cases.map((each) => each.reach)) > 400 ? 360 : 45 }),
          y: axis("Crossings per second (Hz)", { rangemode: "tozero" }), traces: [...crossings] },
        { title: "FM noise density", x: axis("Phase rate (rad/s)"), y: axis("Density (per rad/s)", { rangemode: "tozero", exponentformat: "power" }), traces: noise },
        ...difference,
      ],
    });
    yield picture();
    if (!values.simulate) return;
    const run = { doppler_hz, duration_s: SIMULATED_PERIODS / doppler_hz, levels_db: [0], seed: 1 };
    const simulated = cases.filter(({ fading }) => canBeSimulated(fading));
    if (simulated.length < cases.length) api.warn("Phases are simulated only for Rayleigh, Rice and Weibull fading, and for a whole m.");
    const requests = simulated.map(({ fading, reach }) => ({ ...run, branches: [fading], phases_deg: phases(reach, 24) }));
    (requests.length ? await api.askAll("simulate", requests, { quiet: true }) : []).forEach((answer, index) => {
      const { name, colour } = simulated[index];
      const trace = points(`${name}, simulated`, requests[index].phases_deg, answer.phase_crossing_rate_hz, colour, answer.phase_crossing_stderr_hz);
      crossings.push({ ...trace, showlegend: false });
    });
    yield picture();
  },
};
