import { linkTo } from "../addresses.js";
import { axis, COLOURS, line, spot, targetLine } from "../charts.js";
import { decibels, distanceText, evenly, floored, fraction, reachText, shareText } from "../numbers.js";
import * as budget from "../parts/budget.js";
import { buildingFields } from "../parts/building.js";
import * as channel from "../parts/channel.js";
import { acceptField, judged } from "../parts/doubts.js";
import { asReach, asShare, inDb, results } from "../parts/facts.js";
import { assuming } from "../parts/fading.js";
import { heldBack } from "../parts/fitted.js";
import { FACTORY, INDOOR, LTE, NAMES, NR, ONE_GATEWAY, PLAIN, SUBURBAN } from "../parts/scenarios.js";
import { assumedWords } from "../wording.js";

const POINTS = 40;

function verdictOf(values, answer) {
  const need = "target" in values ? `gets ${values.target} % availability` : "is above the sensitivity";
  const reach = answer.max_radius_m === null || answer.verdict === "check" ? "" : ` For ${values.area} %, the radius can be ${reachText(answer.max_radius_m, values.distance_m)}, with a shadow margin of ${decibels(answer.shadow_margin_db)} dB.`;
  return {
    ...judged(answer.verdict, `${shareText(answer.area_probability, values.area)} of the cell's area ${need}.${reach}`),
    assumptions: assuming(`a round cell of radius ${distanceText(values.distance_m)}`, channel.channelWords(values, { averaged: "" }), budget.pathWords(values), assumedWords(answer.assumed)),
  };
}

async function radiusChart(values, answer, api) {
  const widest = 2 * Math.max(values.distance_m, answer.max_radius_m ?? 0);
  const radii = evenly(widest / POINTS, widest, POINTS);
  const answers = await api.askAll("cell-coverage", radii.map((distance_m) => budget.linkOf({ ...values, distance_m })), { quiet: true });
  const percents = (field) => answers.map((each) => 100 * each[field]);
  return {
    title: "Coverage against radius",
    x: axis("Radius (m)", { tickformat: ",~r" }),
    y: axis("Places covered (%)"),
    traces: [
      line("Whole area", radii, percents("area_probability"), COLOURS[0]),
      line("On the edge", radii, percents("edge_probability"), COLOURS[2]),
      targetLine(radii, values.area),
      spot("This cell", values.distance_m, 100 * answer.area_probability),
    ],
  };
}

const requestOf = (values) => ({ ...budget.linkOf(values), target_area_probability: fraction(values.area) });

// A link at the edge has the cell's verdict only if it asks for no more than the edge's own share of places.
async function edgeLink(values, answer, api, texts) {
  const radius_m = answer.max_radius_m ? floored(answer.max_radius_m) : values.distance_m;
  const edge = await api.ask("cell-coverage", requestOf({ ...values, distance_m: radius_m }), { quiet: true });
  const link = (distance_m, more) => linkTo("link", { distance_m, site_count: 1, accept: texts.accept, ...more }, `Link budget at an edge of ${distanceText(distance_m)}`);
  if (![0, 1].includes(edge.edge_probability)) return link(radius_m, { places: Math.min(Math.max(Math.floor(1e4 * edge.edge_probability) / 100, 0.01), 99.99) });
  // With no shadowing, the covered area is a disc, which may end before the cell does.
  return link(floored(radius_m * Math.sqrt(edge.area_probability)) || radius_m, { places: "", ...(!("target" in values) && { target_margin_db: 0 }) });
}

export default {
  title: "Cell area",
  question: "How much of a cell is covered, and how large can it be?",
  followsLink: true,
  leavesOut: ["site_count", "target_margin_db", "max_eirp_dbm"],
  groups: {
    Cell: [
      channel.frequencyField,
      { name: "distance_m", label: "Radius (m)", value: 4000, isOwn: true },
      { ...channel.targetField, optional: true, placeholder: "no fading" },
      channel.percentField("area", "Area to cover", "target_area_probability", { value: 95 }),
      acceptField,
    ],
    Radios: budget.radioFields,
    "Path loss": [...budget.lossFields({ withFixed: false }), ...buildingFields],
    Antennas: channel.antennaFields(),
    Fading: [...channel.fadingFields([channel.shadowingField]), channel.interferersField],
    Wideband: channel.bandFields,
  },
  presets: {
    plain: PLAIN,
    practice: { [NAMES.lora]: ONE_GATEWAY, [NAMES.lte]: LTE, [NAMES.nr]: NR, [NAMES.indoor]: INDOOR, "Factory hall": FACTORY, [NAMES.suburban]: { ...SUBURBAN, target: 99 } },
  },

  async *draw(values, api, form) {
    const answer = heldBack(await api.ask("cell-coverage", requestOf(values)), values, api);
    yield { verdict: verdictOf(values, answer) };
    const { card, rows } = results([
      asShare("Area covered", answer.area_probability, values.area),
      asShare("Edge covered", answer.edge_probability),
      inDb("Margin at the edge", answer.margin_db),
      inDb("Fast-fade margin", answer.fast_fade_margin_db),
      asReach(`Greatest radius for ${values.area} %`, answer.max_radius_m, values.distance_m),
      inDb("Shadow margin at that radius", answer.shadow_margin_db),
    ]);
    const chart = await api.orWarn("The curve is not drawn", radiusChart(values, answer, api));
    yield { summary: [card], rows, actions: [await edgeLink(values, answer, api, form.texts())], charts: chart ? [chart] : [] };
  },
};
