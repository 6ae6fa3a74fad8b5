import { axis, COLOURS, line, points } from "../charts.js";
import { evenly, listText, rounded, shareText } from "../numbers.js";
import { assuming, dopplerField, fadingText, hasAlpha, lawMenu, LAWS, simulateField } from "../parts/fading.js";

const SIMULATED_PERIODS = 5000;

function casesOf({ model, ms, alphas, r_maxes = [undefined] }) {
  const laws = ms?.map((m) => [`m = ${m}`, { model, m }]) ?? alphas?.map((alpha) => [`α = ${alpha}`, { model, alpha }]) ?? [["Rayleigh", { model }]];
  return laws.flatMap(([law, fading]) =>
    r_maxes.map((r_max) => ({ law, fading, r_max, name: r_max === undefined ? law : `${law}, r ≤ ${r_max}`, reach: 360 / (fading.alpha ?? 2) })),
  );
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
      { name: "model", label: "Law", value: "nakagami", options: lawMenu(["rayleigh", "nakagami", "weibull"]), wide: true },
      { name: "ms", label: "Values of m", value: "1 2 4", type: "list", when: ({ model }) => model === "nakagami", pointer: /\/m$/ },
      { name: "alphas", label: "Values of α", value: "1.5 2 4", type: "list", when: hasAlpha, pointer: /\/alpha$/ },
      dopplerField,
    ],
    "While the envelope (rms 1) is": [
      { name: "r_min", label: "From", value: 0 },
      { name: "r_maxes", label: "Up to", type: "list", optional: true, placeholder: "no limit", sentAs: "r_max" },
      { ...simulateField, when: (texts) => Number(texts.r_min) === 0 && !texts.r_maxes.trim() },
    ],
  },
  presets: {
    practice: {
      "Car at 100 km/h, 900 MHz": { model: "rayleigh", doppler_hz: 83 },
      "Train at 300 km/h, 1800 MHz": { ms: "1 4", doppler_hz: 500 },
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
    const { doppler_hz, r_min } = values;
    const cases = casesOf(values).map((each, index) => ({ ...each, x: phases(each.reach, 180), colour: COLOURS[index % COLOURS.length] }));
    const laws = cases.filter((each) => each.r_max === cases[0].r_max);
    const rates = evenly(-12 * doppler_hz, 12 * doppler_hz, 161);
    const answers = await api.askItems([
      ...cases.map(({ fading, r_max, x }) => ({ op: "gpcr", request: { fading, doppler_hz, r_min, r_max, phases_deg: x } })),
      ...laws.map(({ fading }) => ({ op: "fm-noise", request: { fading, doppler_hz, phase_rates_rad_s: rates } })),
      ...laws.map(({ fading }) => ({ op: "fm-noise", request: { fading, doppler_hz, phase_rates_rad_s: [-2 * Math.PI * doppler_hz] } })),
    ]);
    for (const warning of api.warnings) if (/^variance|upcrossing/.test(warning)) api.warnings.delete(warning); // not drawn here
    const crossings = cases.map(({ name, x, colour }, index) => line(name, x, answers[index].rate_hz, colour));
    const noise = laws.map(({ law, colour }, index) => line(law, rates, answers[cases.length + index].pdf, colour));
    const picture = () => ({
      verdict: verdictOf(doppler_hz, laws, answers.slice(-laws.length)),
      charts: [
        { title: "Phase crossing rate, inside the band (GPCR)", x: axis("Phase (°)", { dtick: Math.max(...cases.map((each) => each.reach)) > 400 ? 360 : 45 }),
          y: axis("Crossings per second (Hz)", { rangemode: "tozero" }), traces: [...crossings] },
        { title: "FM noise density", x: axis("Phase rate (rad/s)"), y: axis("Density (per rad/s)", { rangemode: "tozero", exponentformat: "power" }), traces: noise },
      ],
    });
    yield picture();
    if (!values.simulate) return;
    const run = { doppler_hz, duration_s: SIMULATED_PERIODS / doppler_hz, levels_db: [0], seed: 1 };
    const simulated = cases.filter(({ fading }) => Number.isInteger(fading.m ?? 1));
    if (simulated.length < cases.length) api.warnings.add("Phases are simulated only for a whole m.");
    const requests = simulated.map(({ fading, reach }) => ({ ...run, branches: [fading], phases_deg: phases(reach, 24) }));
    (requests.length ? await api.askAll("simulate", requests, { quiet: true }) : []).forEach((answer, index) => {
      const { name, colour } = simulated[index];
      const trace = points(`${name}, simulated`, requests[index].phases_deg, answer.phase_crossing_rate_hz, colour, answer.phase_crossing_stderr_hz);
      crossings.push({ ...trace, showlegend: false });
    });
    yield picture();
  },
};
