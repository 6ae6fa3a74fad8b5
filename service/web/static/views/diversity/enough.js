// The least spacing that gives nearly all the gain of independent antennas. It is sought apart from the plot, which may end too soon.
import { decibels, distanceText, rounded } from "../../numbers.js";
import { marginCurl, marginRequest, savedDb, verdictOf } from "./requests.js";

const NEARLY_ALL_DB = 1;
const LIGHT_M_MHZ = 299.792458;
// In wavelengths. The steps are too short to pass over the first dip of a correlation.
const SCANS = [0.05, 0.05 * 1.4 ** 7, 0.05 * 1.4 ** 14, 0.05 * 1.4 ** 21].map((first) => Array.from({ length: 7 }, (_, step) => first * 1.4 ** step));
const HALVINGS = 4;

// `savingsAt(spacings)` gives points { spacing, saved }. Null if none that was tried saves enough.
async function leastSpacing(savingsAt, wantedDb) {
  const isEnough = ({ saved }) => saved >= wantedDb;
  const tried = await savingsAt([0]);
  for (const scan of SCANS) if (!tried.some(isEnough)) tried.push(...(await savingsAt(scan)));
  const first = tried.findIndex(isEnough);
  if (first < 1) return first ? null : 0;
  let [near, far] = tried.slice(first - 1);
  for (let step = 0; step < HALVINGS; step += 1) {
    const [middle] = await savingsAt([(near.spacing + far.spacing) / 2]);
    [near, far] = isEnough(middle) ? [near, middle] : [middle, far];
  }
  return near.spacing + ((far.spacing - near.spacing) * (wantedDb - near.saved)) / (far.saved - near.saved);
}

export async function enoughSpacing(values, api) {
  const requestAt = (spacing) => marginRequest(values, "mrc", spacing);
  const independent = { ...requestAt(0), separation: { kind: "independent" } };
  const most = savedDb(values, await api.ask("fade-margin", independent, { quiet: true }));
  const rows = [["Result", "MRC, independent antennas", null, null, "Saving (dB)", most, null]];
  async function savingsAt(spacings) {
    const answers = await api.askAll("fade-margin", spacings.map(requestAt), { quiet: true });
    return answers.map((answer, index) => ({ spacing: spacings[index], saved: savedDb(values, answer) }));
  }
  const spacing = await leastSpacing(savingsAt, most - NEARLY_ALL_DB);
  api.curl = marginCurl([independent, ...(spacing === null ? [] : [requestAt(spacing)])]);
  const saves = `At ${values.target} %, MRC on independent antennas saves ${decibels(most)} dB.`;
  if (spacing === null) return { rows, verdict: verdictOf(values, `${saves} No spacing up to ${rounded(SCANS.at(-1).at(-1), 2)} λ comes within ${NEARLY_ALL_DB} dB of that.`) };
  const metres = (spacing * LIGHT_M_MHZ) / values.frequency_mhz;
  for (const [unit, x] of [["wavelengths", spacing], ["m", metres]]) rows.push(["Result", `MRC, within ${NEARLY_ALL_DB} dB of that`, `Antenna spacing (${unit})`, x, "Saving (dB)", most - NEARLY_ALL_DB, null]);
  const enough = spacing ? `A spacing of ${rounded(spacing)} λ (${distanceText(metres)} at ${values.frequency_mhz} MHz) comes` : "Even with no spacing they come";
  return { rows, verdict: verdictOf(values, `${saves} ${enough} within ${NEARLY_ALL_DB} dB of that.`) };
}
