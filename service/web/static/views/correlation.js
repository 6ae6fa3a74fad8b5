import { axis, COLOURS, line } from "../charts.js";
import { evenly, rounded } from "../numbers.js";
import * as channel from "./channel.js";

const POINTS = 61;
const GRID = 50;

function sweepsOf(values) {
  const { axis_angle_deg, doppler_hz, widest } = values;
  const delay_spread_s = values.delay_spread_us / 1e6;
  return [
    { title: "spacing", unit: "Antenna spacing (wavelengths)", end: widest, separation: (x) => channel.spaced(x, axis_angle_deg) },
    { title: "time lag", unit: "Time lag (ms)", end: (1000 * widest) / (doppler_hz || 1), separation: (x) => ({ kind: "geometry", time_lag_s: x / 1000 }) },
    { title: "frequency offset", unit: "Frequency offset (kHz)", end: 1000 / (values.delay_spread_us || 1),
      separation: (x) => ({ kind: "geometry", frequency_offset_hz: 1000 * x, delay_spread_s }) },
  ];
}

async function densityChart(values, common, api) {
  const reach = (powerDb) => evenly(0.02, 2.2, GRID).map((r) => Number((r * 10 ** (powerDb / 20)).toPrecision(6)));
  const [r1, r2] = [reach(values.power1), reach(values.power2)];
  const separation = channel.spaced(values.spacing_wavelengths, values.axis_angle_deg);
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

export default {
  title: "Correlation",
  intro: "How alike two envelopes are when apart in space, time or frequency.",
  groups: {
    Branches: [
      ...channel.branchFields,
      { name: "compare", label: "Compare with α of", type: "list", optional: true, placeholder: "0.5 1 4", when: channel.hasAlpha, wide: true, pointer: /compare/ },
    ],
    Separation: [
      { ...channel.spacingField, label: "Spacing for PDF (λ)", value: 0.15, pointer: /^\/separation(\/spacing_wavelengths)?$/ },
      channel.angleField,
      { name: "widest", label: "Plot up to (λ)", value: 1.5, pointer: /widest/ },
      { name: "delay_spread_us", label: "Delay spread (µs)", value: 1, pointer: /delay_spread_s|frequency_offset_hz/ },
    ],
    Motion: [channel.dopplerField, ...channel.scatteringFields],
  },
  // At this Doppler a lag in ms equals ωτ, the figure's own axis.
  presets: { "Fig. 3.2: by lag (1 ms is ωτ = 1)": { alpha1: 2, alpha2: 2, power2: 0, compare: "0.2 0.5 1 100", doppler_hz: 159.155, widest: 1.6 } },

  async *draw(values, api) {
    const common = { branches: channel.branchesOf(values), scattering: channel.scatteringOf(values), doppler_hz: values.doppler_hz };
    const own = channel.hasAlpha(values) ? `α = ${[...new Set([values.alpha1, values.alpha2])].join(" and ")}` : "Envelope correlation";
    const others = (values.compare ?? []).map((alpha) => [`α = ${alpha}`, common.branches.map((branch) => ({ ...branch, alpha }))]);
    const sweeps = sweepsOf(values).map((sweep) => ({ ...sweep, xs: evenly(0, sweep.end, POINTS), traces: [] }));
    for (const [index, [name, branches]] of [[own, common.branches], ...others].entries()) {
      const requests = sweeps.flatMap(({ xs, separation }) => xs.map((x) => ({ ...common, branches, separation: separation(x) })));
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
    yield { charts };
    yield { charts: [...charts, await densityChart(values, common, api)] };
  },
};
