// The ground under a hop, and its picture with the first Fresnel zone.
import { Problem } from "../../api.js";
import { axis, COLOURS, GREY, line, spot } from "../../charts.js";
import { evenly, rounded } from "../../numbers.js";
import { entriesOf, parseNumber } from "../../typed.js";

const EARTH_RADIUS_M = 8_495_000; // 4/3 of the true one
const CLUTTER_FROM_M = 50; // off each end
const LEVEL_POINTS = 101;
const UNEVEN_POINTS = 4001; // to which an uneven profile is resampled

// Gives rows of an elevation, or of a distance and an elevation.
function parseProfile(text) {
  const numbersIn = (row, index) => {
    try {
      return entriesOf(row.replace(/(?<=\.\d+),|,(?=\d+\.)/g, " "), ["m"]).map((entry) => parseNumber(entry, "m"));
    } catch {
      throw new RangeError(`cannot be read on line ${index + 1}. Give numbers alone, with no headings.`);
    }
  };
  const lines = text.trim().split(/\s*\n/);
  // "0,41" and "1,43" could be elevations, or each a distance and an elevation.
  const mayBePair = (row, index) => /^\s*\d+,\d+\s*$/.test(row) && (!index || parseInt(row) > parseInt(lines[index - 1]));
  if (lines.every(mayBePair)) throw new RangeError("could have one number or two on each line. Use a decimal point, or a space between two numbers.");
  const read = lines.map(numbersIn);
  const rows = read.length === 1 ? read[0].map((elevation) => [elevation]) : read;
  if (rows.length < 3 || rows[0].length > 2 || rows.some((row) => row.length !== rows[0].length)) throw new RangeError("needs three or more lines, each with an elevation, or each with a distance and an elevation.");
  return rows;
}

export const hasTerrain = ({ terrain }) => Boolean(terrain.trim());
export const profileFields = [
  { name: "terrain", label: "Profile", sentAs: "terrain_elevations_m", type: "lines", rows: 3, parse: parseProfile, optional: true, placeholder: "level ground",
    hint: "Paste the ground's elevations in metres, at even steps from Tx to Rx. Or paste two columns: distance and elevation." },
  { name: "clutter_height_m", label: "Trees or roofs (m)", optional: true, placeholder: "none", when: hasTerrain },
];

// At even steps. Distances may be in km or m, which the hop's length tells apart.
export function elevationsOf({ terrain, distance_km }) {
  if (!terrain) return undefined;
  const end = terrain.at(-1)[0];
  const rises = terrain.every(([distance], index) => (index ? distance > terrain[index - 1][0] : distance === 0));
  const areDistances = rises && [1, 1000].some((perKm) => Math.abs(end / perKm / distance_km - 1) < 0.01);
  if (terrain[0].length === 1) {
    if (areDistances) throw Problem.at("/terrain_elevations_m", "The profile has the distances alone. Paste the elevations beside them.");
    return terrain.flat();
  }
  if (!areDistances) {
    throw Problem.at("/terrain_elevations_m", `The profile's distances must rise from 0 to the hop's ${rounded(distance_km, 6)} km, in km or m. They end at ${rounded(end, 6)}.`);
  }
  if (terrain.every(([distance], index) => Math.abs(distance / end - index / (terrain.length - 1)) < 1e-4)) return terrain.map(([, elevation]) => elevation);
  const elevations = evenly(0, end, UNEVEN_POINTS).map((distance) => {
    const after = Math.max(terrain.findIndex(([each]) => each >= Math.min(distance, end)), 1);
    const [[from, first], [to, second]] = terrain.slice(after - 1, after + 1);
    return Number((first + ((second - first) * (distance - from)) / (to - from)).toFixed(2));
  });
  // No obstacle may fall between two steps.
  for (const [distance, elevation] of terrain.slice(1, -1)) {
    const nearest = Math.min(Math.max(Math.round((distance / end) * (UNEVEN_POINTS - 1)), 1), UNEVEN_POINTS - 2);
    elevations[nearest] = Math.max(elevations[nearest], elevation);
  }
  return elevations;
}

// `given` are the elevations, if any. Null where the answer has no clearance, or has it from altitudes over unknown ground.
export function profileChart(values, given, answer) {
  if (answer.fresnel_clearance === null || (!given && "tx_altitude_m" in values)) return null;
  const sea_m = given ? Math.min(0, given[0], given.at(-1)) : 0;
  const [flat, length_m] = [(given ?? Array(LEVEL_POINTS).fill(0)).map((each) => Math.max(each, sea_m)), answer.path_length_m];
  const shares = evenly(0, 1, flat.length);
  const xs = shares.map((share) => (share * length_m) / 1000);
  const ground = shares.map((share, index) => flat[index] + (length_m ** 2 * share * (1 - share)) / (2 * EARTH_RADIUS_M));
  const clutter = shares.map((share, index) => ground[index] + (Math.min(share, 1 - share) * length_m >= CLUTTER_FROM_M ? (values.clutter_height_m ?? 0) : 0));
  const [tx_m, rx_m] = [ground[0] + values.tx_height_m, ground.at(-1) + values.rx_height_m];
  const underRay = (radii, share) => tx_m + (rx_m - tx_m) * share - radii * 2 * answer.fresnel_radius_m * Math.sqrt(share * (1 - share));
  const fine = evenly(0, 1, LEVEL_POINTS);
  const zone = (name, radii, dash) => line(name, fine.map((share) => (share * length_m) / 1000), fine.map((share) => underRay(radii, share)), COLOURS[0], dash);
  const [top, bottom] = [zone("First Fresnel zone", -1, "solid"), zone("First Fresnel zone", 1, "solid")].map((each) => ({ ...each, line: { width: 0 }, legendgroup: "zone" }));
  const heights = [...ground, ...clutter, ...top.y, ...bottom.y];
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  const floor = low - 0.1 * (high - low);
  const traces = [
    { ...line("Ground", xs, ground, "#8a6d3b"), fill: floor < 0 ? undefined : "tozeroy", fillcolor: "#e6dcc8" },
    ...(values.clutter_height_m ? [line("Trees or roofs", xs, clutter, COLOURS[2])] : []),
    { ...top, showlegend: false },
    { ...bottom, fill: "tonexty", fillcolor: "#0072b226" },
    zone("60 % of it", 0.6, "dot"),
    line("Line of sight", [0, xs.at(-1)], [tx_m, rx_m], COLOURS[0]),
    { ...line("Masts", [0, 0, null, xs.at(-1), xs.at(-1)], [ground[0], tx_m, null, ground.at(-1), rx_m], GREY), showlegend: false },
    spot("Least clearance", answer.obstacle_distance_m / 1000, underRay(answer.fresnel_clearance, answer.obstacle_distance_m / length_m)),
  ];
  const y = axis(given ? "Height over the sea (m)" : "Height (m)", { range: [floor, high + 0.05 * (high - low)] });
  return { title: "The path, on an earth of 4/3 the true radius", x: axis("Distance from Tx (km)", { range: [-0.01 * xs.at(-1), 1.01 * xs.at(-1)] }), y, traces };
}
