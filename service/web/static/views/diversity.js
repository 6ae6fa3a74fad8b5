import { axis, COLOURS, line, logAxis, points } from "../charts.js";
import { banner } from "../dom.js";
import { evenly, rounded } from "../numbers.js";
import * as channel from "./channel.js";

const COLOUR = { none: "#666666", sc: COLOURS[0], egc: COLOURS[1], mrc: COLOURS[2] };
const METRICS = [
  { key: "outage", error: "outage_stderr", title: "Outage", unit: "Share of time below the level" },
  { key: "lcr_hz", error: "lcr_stderr_hz", title: "Level crossing rate", unit: "Fades per second (Hz)" },
  { key: "afd_s", error: "afd_stderr_s", title: "Average fade duration", unit: "Duration (s)", from: "bottom" },
];
const SIMULATED_PERIODS = 3000;
const FEWEST_FADES = 20;

const byLevel = ({ against }) => against === "level";
const bySpacing = ({ against }) => against === "spacing";
const hasGeometry = (texts) => bySpacing(texts) || texts.related === "geometry";

// Closer near 0, where the curves bend most.
const spacingsUpTo = (widest) => evenly(0, 1, 49).map((share) => Number((widest * share * (0.3 + 0.7 * share)).toPrecision(3)));

function figure(alpha, balanced, more = {}) {
  const [power1, power2] = balanced ? [-3.0103, -3.0103] : [-10, -0.4576];
  const angles = { axis_angle_deg: 90, second_angle: 0 };
  return { alpha1: alpha, alpha2: alpha, power1, power2, spacing_wavelengths: 0.2, doppler_hz: 1, reference: "both", ...angles, ...more };
}
const sweep = { against: "spacing", level: -20 };

// One request for each point of a sweep over spacing; one for the whole curve over level.
function requestsFor(values, angle, xs) {
  const common = { branches: channel.branchesOf(values), scattering: channel.scatteringOf(values), doppler_hz: values.doppler_hz };
  if (bySpacing(values)) return xs.map((x) => ({ ...common, separation: channel.spaced(x, angle), levels_db: [values.level] }));
  const separation = hasGeometry(values) ? channel.spaced(values.spacing_wavelengths, angle) : { kind: values.related, coefficient: values.coefficient };
  return [{ ...common, separation, levels_db: xs }];
}

const column = (answers, index, key) => answers.flatMap((answer) => answer.curves[index][key] ?? answer.levels_db.map(() => null));

// The dissertation compares with one branch that has the power of both.
async function poolPowers(values, requests, answers, api) {
  const [{ branches, scattering, doppler_hz, levels_db }] = requests;
  const mean_power_db = 10 * Math.log10(10 ** (values.power1 / 10) + 10 ** (values.power2 / 10));
  const pooled = await api.ask("envelope", { fading: { ...branches[0], mean_power_db }, scattering, doppler_hz, levels_db });
  for (const answer of answers) Object.assign(answer.curves[0], pooled);
}

function chartsOf(values, traces) {
  return METRICS.map(({ key, title, unit, from }) => ({
    title: bySpacing(values) ? `${title} at ${rounded(values.level)} dB` : title,
    x: axis(bySpacing(values) ? "Antenna spacing (wavelengths)" : "Level (dB)"),
    y: logAxis(unit, traces[key], { from, decades: from ? 8 : 12 }),
    traces: [...traces[key]],
  }));
}

async function addSimulation(values, xs, theory, traces, api) {
  // Only where the run will see enough fades: deeper points would be noise, and cost the most samples.
  const rates = column(theory, 1, "lcr_hz");
  const step = bySpacing(values) ? 6 : 4;
  const chosen = xs.filter((_, index) => index % step === 0 && (rates[index] / values.doppler_hz) * SIMULATED_PERIODS > FEWEST_FADES);
  if (!chosen.length) {
    api.warnings.add("No simulated points: fades this rare would need a much longer run. Try a higher level.");
    return;
  }
  const run = { duration_s: SIMULATED_PERIODS / values.doppler_hz, seed: 1 };
  const requests = requestsFor(values, values.axis_angle_deg, chosen).map((request) => ({ ...request, ...run }));
  const answers = await api.askAll("simulate", requests, { quiet: true });
  Object.entries(channel.COMBINERS).forEach(([name, label], index) => {
    if (name === "none" && values.reference === "both") return;
    const enough = column(answers, index, "lcr_hz").map((rate) => rate * run.duration_s >= FEWEST_FADES / 2);
    for (const { key, error } of METRICS) {
      const counted = column(answers, index, key).map((value, at) => (enough[at] ? value : null));
      const trace = points(`${label}, simulated`, chosen, counted, COLOUR[name], column(answers, index, error));
      traces[key].push({ ...trace, showlegend: false, legendgroup: name });
    }
  });
}

export default {
  title: "Diversity",
  intro: "What a second antenna buys, with selection (SC), equal-gain (EGC) and maximal-ratio (MRC) combining.",
  groups: {
    Plot: [
      { name: "against", label: "Against", value: "level", options: { level: "Level", spacing: "Antenna spacing" }, wide: true },
      { name: "reference", label: "No diversity is", value: "first", options: { first: "Branch 1", both: "One branch with both powers" }, wide: true },
      { name: "from", label: "From (dB)", value: -40, when: byLevel, pointer: /levels_db\/0$/ },
      { name: "to", label: "To (dB)", value: 10, when: byLevel, pointer: /levels_db/ },
      { name: "level", label: "Level (dB)", value: -15, when: bySpacing, pointer: /levels_db/ },
      { name: "widest", label: "Up to (λ)", value: 1.2, when: bySpacing, pointer: /spacing_wavelengths/ },
      channel.simulateField,
    ],
    Branches: channel.branchFields,
    Separation: [
      { name: "related", label: "Given by", value: "geometry", when: byLevel, wide: true,
        options: { geometry: "Antenna spacing", power_correlation: "Power correlation", envelope_correlation: "Envelope correlation" } },
      { ...channel.spacingField, when: (texts) => byLevel(texts) && hasGeometry(texts) },
      { ...channel.angleField, when: hasGeometry },
      { name: "second_angle", label: "Second angle (°)", optional: true, placeholder: "none", when: hasGeometry, pointer: /axis_angle_deg/ },
      { name: "coefficient", label: "Coefficient (0 to 1)", value: 0.5, when: (texts) => !hasGeometry(texts) },
    ],
    Motion: [channel.dopplerField, ...channel.scatteringFields],
  },
  presets: {
    "Fig. 4.1: balanced, α = 3": figure(3, true),
    "Fig. 4.2: balanced, α = 1.5": figure(1.5, true),
    "Figs. 4.3–4.4: balanced, α = 3": figure(3, true, sweep),
    "Figs. 4.3–4.4: balanced, α = 1.5": figure(1.5, true, sweep),
    "Fig. 4.5: unbalanced, α = 3": figure(3, false),
    "Fig. 4.6: unbalanced, α = 1.5": figure(1.5, false),
    "Figs. 4.7–4.8: unbalanced, α = 3": figure(3, false, sweep),
    "Figs. 4.7–4.8: unbalanced, α = 1.5": figure(1.5, false, sweep),
  },

  async *draw(values, api) {
    const xs = bySpacing(values) ? spacingsUpTo(values.widest) : evenly(values.from, values.to, 101);
    const angles = [values.axis_angle_deg, ...("second_angle" in values ? [values.second_angle] : [])];
    const traces = { outage: [], lcr_hz: [], afd_s: [] };
    const notes = [];
    const picture = () => ({ charts: chartsOf(values, traces), summary: notes.length ? [banner(notes.join(" "))] : [] });
    let theory;
    for (const angle of angles) {
      const requests = requestsFor(values, angle, xs);
      const answers = await api.askAll("combiner", requests);
      if (values.reference === "both") await poolPowers(values, requests, answers, api);
      Object.entries(channel.COMBINERS).forEach(([name, label], index) => {
        if (theory && name === "none") return;
        for (const { key } of METRICS) {
          const trace = line(theory ? `${label}, ${angle}°` : label, xs, column(answers, index, key), COLOUR[name], theory ? "dash" : "solid");
          traces[key].push({ ...trace, showlegend: !theory, legendgroup: name });
        }
      });
      if (theory) notes.push(`Solid lines are at ${angles[0]}° to the motion, dashed at ${angle}°.`);
      else if (byLevel(values)) notes.push(`The branches' power correlation is ${rounded(answers[0].power_correlation)}.`);
      theory ??= answers;
      yield picture();
    }
    if (!values.simulate) return;
    await addSimulation(values, xs, theory, traces, api);
    notes.push(`Circles are counted on ${SIMULATED_PERIODS} simulated Doppler periods, with bars of one standard error.`);
    yield picture();
  },
};
