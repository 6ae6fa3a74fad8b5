// Points counted on a simulation, to lay over the curves.
import { BEST_FIRST, bySpacing, channelOf, METRICS } from "./requests.js";

export const SIMULATED_PERIODS = 3000;
const FEWEST_FADES = 20;

export async function simulatedCurves(values, theory, api) {
  // Only where the run will see enough fades: deeper points would be noise, and cost the most samples.
  const { xs, lcr_hz } = theory.findLast(({ angleIndex }) => angleIndex === 0);
  const chosen = xs.filter((_, index) => index % (bySpacing(values) ? 3 : 4) === 0 && (lcr_hz?.[index] / values.doppler_hz) * SIMULATED_PERIODS > FEWEST_FADES);
  if (!chosen.length) {
    api.warn(`No simulated points: ${values.doppler_hz ? "fades this rare would need a much longer run. Try a higher level." : "they need motion."}`);
    return [];
  }
  const run = { duration_s: SIMULATED_PERIODS / values.doppler_hz, seed: 1, combiners: [...BEST_FIRST, ...(values.reference === "both" ? [] : ["none"])] };
  const at = (spacing, levels_db) => ({ ...channelOf(values, values.axis_angle_deg, spacing), ...run, levels_db });
  const answers = await api.askAll("simulate", bySpacing(values) ? chosen.map((x) => at(x, [values.level])) : [at(undefined, chosen)], { quiet: true });
  return run.combiners.map((name, row) => {
    const column = (key) => answers.flatMap((answer) => answer.curves[row][key]);
    const isEnough = column("lcr_hz").map((rate) => rate * run.duration_s >= FEWEST_FADES / 2);
    const counted = METRICS.flatMap(({ key, error }) => [[key, column(key).map((value, index) => (isEnough[index] ? value : null))], [error, column(error)]]);
    return { name, xs: chosen, ...Object.fromEntries(counted) };
  });
}
