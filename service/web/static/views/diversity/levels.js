// The curves against level, and the margins that they need.
import { table } from "../../dom.js";
import { decibels, durationText, evenly, howOftenText, listText, rounded } from "../../numbers.js";
import * as fading from "../../parts/fading.js";
import { anglesOf, BEST_FIRST, channelOf, hasGeometry, marginCurl, marginRequest, referenceCurve, savedDb, verdictOf } from "./requests.js";

// One combiner after another: on many antennas each takes a while, and not every channel has all three.
export async function* overLevels(values, api) {
  const levels_db = evenly(values.from, values.to, 101);
  const [curves, margins, refusals] = [[], [], []];
  const steps = anglesOf(values).flatMap((angle, angleIndex) => BEST_FIRST.map((name) => ({ name, angle, angleIndex })));
  for (const [index, { name, angle, angleIndex }] of steps.entries()) {
    let answer;
    try {
      answer = await api.ask("combiner", { ...channelOf(values, angle), levels_db, combiners: [name] });
    } catch (error) {
      if (error.status !== 422 || refusals.push([name, error]) === steps.length) throw error;
      continue;
    }
    if (!curves.length) curves.push({ name: "none", xs: levels_db, ...(await referenceCurve(values, levels_db, api)) });
    curves.push({ name, angleIndex, xs: levels_db, ...answer.curves[0] });
    if (!angleIndex) margins.push([name, await api.ask("fade-margin", marginRequest(values, name), { quiet: true })]);
    api.curl = marginCurl(margins.map(([combiner]) => marginRequest(values, combiner)));
    yield { curves, ...marginsOf(values, margins, answer.power_correlation), progress: (index + 1) / steps.length };
  }
  for (const [name, error] of refusals) api.warn(`${fading.COMBINERS[name]} is not drawn. ${error.errors[0].detail}`);
}

function marginsOf(values, margins, correlation) {
  const savings = margins.map(([name, answer]) => `${decibels(savedDb(values, answer))} dB with ${fading.COMBINERS[name]}`);
  const cells = margins.map(([name, { margin_db, diversity_gain_db, lcr_hz, afd_s }]) => [fading.COMBINERS[name], `${decibels(margin_db[0])} dB`, `${decibels(savedDb(values, { diversity_gain_db }))} dB`, howOftenText(lcr_hz?.[0] ?? null), durationText(afd_s?.[0] ?? null)]);
  const [[, best]] = margins;
  cells.push([fading.COMBINERS.none, `${decibels(best.margin_db[0] + savedDb(values, best))} dB`, "", "", ""]);
  const caption = `At ${values.target} %${hasGeometry(values) && !("second_angle" in values) ? `, with a power correlation of ${rounded(correlation, 2)} between neighbours` : ""}`;
  return {
    verdict: verdictOf(values, `At ${values.target} %, ${values.antennas} antennas save ${listText(savings)}.`),
    summary: [table(caption, ["Combiner", "Fade margin", "Saving", "Fades", "Average fade"], cells, { wide: true })],
    rows: margins.map(([name, answer]) => ["Result", fading.COMBINERS[name], "Fade margin (dB)", answer.margin_db[0], "Saving (dB)", savedDb(values, answer), null]),
  };
}
