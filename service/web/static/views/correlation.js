import { axis, COLOURS, line } from "../charts.js";
import { durationText, evenly, frequencyText, listText, rounded } from "../numbers.js";
import { angleField, spaced, spacingField } from "../parts/antennas.js";
import { branchesOf, branchFields, branchWords } from "../parts/branches.js";
import * as fading from "../parts/fading.js";

const POINTS = 61;
const GRID = 50;
const THRESHOLD = 0.5;
const RAYLEIGH = { model: "rayleigh", power2: 0 };

function sweepsOf(values) {
  const { axis_angle_deg, doppler_hz, widest } = values;
  const delay_spread_s = values.delay_spread_us / 1e6;
  const together = { kind: "geometry", spacing_wavelengths: 0 }; // stated, or the API would warn of a forgotten spacing
  const atTerminal = values.antennas_at === "base" && { scattering: { kind: "isotropic" }, antennas_at: undefined }; // it is the terminal that moves
  return [
    { title: "spacing", unit: "Antenna spacing (wavelengths)", end: widest, separation: (x) => spaced(x, axis_angle_deg) },
    { title: "time lag", unit: "Time lag (ms)", end: (1000 * widest) / (doppler_hz || 1), separation: (x) => ({ ...together, time_lag_s: x / 1000 }), surroundings: atTerminal },
    { title: "frequency offset", unit: "Frequency offset (kHz)", end: 1000 / (values.delay_spread_us || 1),
      separation: (x) => ({ ...together, frequency_offset_hz: 1000 * x, delay_spread_s }) },
  ];
}

async function densityChart(values, common, api) {
  const reach = (powerDb) => evenly(0.02, 2.2, GRID).map((r) => Number((r * 10 ** (powerDb / 20)).toPrecision(6)));
  const [r1, r2] = [reach(values.power1), reach(values.power2)];
  const separation = spaced(values.spacing_wavelengths, values.axis_angle_deg);
  const { pdf, power_correlation } = await api.ask("joint-pdf", { ...common, separation, r1, r2, grid: true });
  const z = r2.map((_, second) => r1.map((_, first) => pdf[first * GRID + second]));
  const colorbar = { title: { text: "Density (per unit envelope²)", side: "right" }, thickness: 12 };
  const colorscale = [[0, "#ffffff"], [0.4, "#7db8dc"], [1, "#12395b"]];
  return {
    title: `Joint PDF at ${values.spacing_wavelengths} λ (power correlation ${rounded(power_correlation)})`,
    x: axis("Envelope 1 (linear)"),
    y: axis("Envelope 2 (linear)"),
    traces: [{ type: "contour", name: "Joint PDF", x: r1, y: r2, z, colorscale, colorbar, line: { width: 0.5 } }],
  };
}

// `coherence` takes one law. With two, this is what the first has with its like where the pair has THRESHOLD; null if the pair never has.
async function thresholdFor([first, second], api) {
  if (first.alpha === second.alpha) return THRESHOLD;
  const ask = (branches, kind, coefficient) => api.ask("correlation", { branches, separation: { kind, coefficient } }, { quiet: true });
  if ((await ask([first, second], "power_correlation", 1)).coefficient <= THRESHOLD) return null;
  const { power_correlation } = await ask([first, second], "envelope_correlation", THRESHOLD);
  return (await ask([first, first], "power_correlation", power_correlation)).coefficient;
}

async function headlineOf(values, { branches, ...common }, api) {
  const threshold = await thresholdFor(branches, api);
  if (threshold === null) return `With laws so unlike, the envelopes' correlation is below ${THRESHOLD} even at one place.`;
  const request = { ...common, fading: branches[0], threshold, axis_angle_deg: values.axis_angle_deg, delay_spread_s: values.delay_spread_us / 1e6 };
  const { distance_wavelengths, time_s, bandwidth_hz } = await api.ask("coherence", request, { quiet: true });
  const apart = [
    distance_wavelengths !== null && `${rounded(distance_wavelengths, 2)} λ apart`,
    time_s !== null && `${durationText(time_s, 2)} later`,
    bandwidth_hz !== null && `${frequencyText(bandwidth_hz, 2)} away`,
  ].filter(Boolean);
  return apart.length ? `The envelopes' correlation falls to ${THRESHOLD} at ${listText(apart)}.` : `The envelopes' correlation never falls to ${THRESHOLD}.`;
}

export default {
  title: "Correlation",
  question: "How far apart in space, time or frequency must two antennas be, to fade differently?",
  groups: {
    Surroundings: [
      ...fading.scatteringFields,
      fading.dopplerField,
      { name: "delay_spread_us", label: "Delay spread (µs)", value: 1, range: [0, 1e6], pointer: /delay_spread_s|frequency_offset_hz/ },
      { ...angleField, folded: true },
    ],
    Fading: [
      ...branchFields(["rayleigh", "nakagami", "weibull", "alpha_mu"]),
      { name: "compare", label: "Compare with α of", type: "list", optional: true, placeholder: "0.5 1 4", when: fading.hasAlpha, wide: true, folded: true },
    ],
    Plot: [
      { name: "widest", label: "Plot up to (λ)", value: 1.5 },
      { ...spacingField, label: "Spacing for PDF (λ)", value: 0.15, pointer: /^\/separation(\/spacing_wavelengths)?$/ },
    ],
  },
  presets: {
    practice: {
      "Handset in a city": RAYLEIGH,
      "LTE mast with a 5° spread": { ...RAYLEIGH, scattering: "spread", angle_spread_deg: 5, mean_angle_deg: 0, antennas_at: "base", widest: 6, spacing_wavelengths: 1 },
      "Factory robot": { ...RAYLEIGH, doppler_hz: 17, delay_spread_us: 0.05 },
    },
    // At this Doppler a lag in ms equals ωτ, the figure's own axis.
    figures: { "Fig. 3.2: by lag (1 ms is ωτ = 1)": { alpha1: 2, alpha2: 2, power2: 0, compare: "0.2 0.5 1 100", doppler_hz: 159.155, widest: 1.6 } },
  },

  async *draw(values, api) {
    const common = { branches: branchesOf(values), ...fading.surroundingsOf(values), doppler_hz: values.doppler_hz };
    const own = fading.hasAlpha(values) ? `α = ${[...new Set([values.alpha1, values.alpha2])].join(" and ")}` : "Envelope correlation";
    const others = (values.compare ?? []).map((alpha) => [`α = ${alpha}`, common.branches.map((branch) => ({ ...branch, alpha }))]);
    const sweeps = sweepsOf(values).map((sweep) => ({ ...sweep, xs: evenly(0, sweep.end, POINTS), traces: [] }));
    for (const [index, [name, branches]] of [[own, common.branches], ...others].entries()) {
      const requests = sweeps.flatMap(({ xs, separation, surroundings }) => xs.map((x) => ({ ...common, ...surroundings, branches, separation: separation(x) })));
      const answers = await api.askAll("correlation", requests).catch((problem) => {
        // These requests' spacings and extra α come from other fields than their pointers suggest.
        for (const error of problem.errors ?? []) error.pointer = index ? "/compare" : error.pointer.replace(/separation\/(spacing|time).*/, "widest");
        throw problem;
      });
      for (const { xs, traces } of sweeps) traces.push(line(name, xs, answers.splice(0, POINTS).map((each) => each.coefficient), COLOURS[index % COLOURS.length]));
    }
    const charts = sweeps.map(({ title, unit, traces }) => ({
      title: `Correlation against ${title}`,
      x: axis(unit),
      y: axis("Envelope correlation (0 to 1)", { range: [-0.02, 1.02] }),
      traces,
    }));
    const assumptions = fading.assuming(branchWords(values)[0], fading.scatteringText(values), `${values.doppler_hz} Hz of Doppler`, `a delay spread of ${values.delay_spread_us} µs`);
    yield { charts, verdict: { text: await headlineOf(values, common, api), assumptions } };
    yield { charts: [...charts, await densityChart(values, common, api)] };
  },
};
