// The curves against antenna spacing, at one level.
import { evenly } from "../../numbers.js";
import { enoughSpacing } from "./enough.js";
import { anglesOf, BEST_FIRST, channelOf, METRICS, referenceCurve } from "./requests.js";

const SPACINGS = 25; // enough for a spline through the ripples of 1.2 wavelengths; wider sweeps get more

// Closer near 0, where the curves bend most.
function spacingsUpTo({ widest, scattering }) {
  const count = widest > 1.5 && scattering === "isotropic" ? 2 * SPACINGS - 1 : SPACINGS;
  return evenly(0, 1, count).map((share) => Number((widest * share * (0.3 + 0.7 * share)).toPrecision(3)));
}

// Coarse to fine, so that the whole curve shows at once. The next piece is computed while this one is drawn.
export async function* overSpacings(values, api) {
  const [spacings, angles] = [spacingsUpTo(values), anglesOf(values)];
  const coarseness = (index) => [12, 6, 3, 1].findIndex((stride) => index % stride === 0);
  const order = [...spacings.keys()].sort((first, second) => coarseness(first) - coarseness(second));
  const pieces = [order.splice(0, 3)];
  while (order.length) pieces.push(order.splice(0, values.antennas > 2 ? 2 : 8));
  let combiners = BEST_FIRST;
  const requestAt = (index, angle) => ({ ...channelOf(values, angle, spacings[index]), levels_db: [values.level], combiners });
  const ask = (piece) => api.askAll("combiner", piece.flatMap((index) => angles.map((angle) => requestAt(index, angle))));
  let next = await ask(pieces[0]).catch((error) => {
    if (error.errors?.[0].code !== "unsupported_model") throw error;
    api.warn(`Only MRC is drawn. ${error.errors[0].detail}`);
    combiners = ["mrc"];
    return ask(pieces[0]);
  });
  const alone = await referenceCurve(values, [values.level], api);
  const found = [];
  let enough;
  for (const [step, piece] of pieces.entries()) {
    const answers = await next;
    next = pieces[step + 1] && ask(pieces[step + 1]);
    next?.catch(() => {}); // a newer change may end the sweep before this is awaited
    for (const index of piece) found[index] = answers.splice(0, angles.length);
    const [xs, known] = [spacings.filter((_, index) => found[index]), found.filter(Boolean)];
    const curveOf = (name, angleIndex, read) => ({ name, angleIndex, xs, ...Object.fromEntries(METRICS.map(({ key }) => [key, known.map((each) => read(each[angleIndex])[key]?.[0] ?? null)])) });
    const curves = angles.flatMap((_, angleIndex) => combiners.map((name, row) => curveOf(name, angleIndex, (answer) => answer.curves[row])));
    const picture = { curves: [curveOf("none", 0, () => alone), ...curves], progress: xs.length / spacings.length };
    if (!enough) yield picture; // before the search, which takes a while
    yield { ...picture, ...(enough ??= await enoughSpacing(values, api)) };
  }
}
