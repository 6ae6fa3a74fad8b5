import { linkTo } from "../addresses.js";
import { axis, COLOURS, GREY, line, logXAxis } from "../charts.js";
import { availabilityText, decibels, durationText, evenly, howOftenText, listText, logEvenly, reachText, timeLostText } from "../numbers.js";
import * as budget from "../parts/budget.js";
import { buildingFields } from "../parts/building.js";
import * as channel from "../parts/channel.js";
import { acceptField } from "../parts/doubts.js";
import { asReach, inDb, results } from "../parts/facts.js";
import { assuming } from "../parts/fading.js";
import { heldBack } from "../parts/fitted.js";
import * as scenarios from "../parts/scenarios.js";
import { availabilityChart, budgetLines, budgetVerdict, marginFacts } from "../parts/verdicts.js";
import { assumedWords } from "../wording.js";
import { askLink, outagesOf } from "./link/sites.js";

const { NAMES } = scenarios;
const POINTS = 61;
// Averaged over shadowing, an outage is of places as much as of time: a fixed terminal may lose nothing, or everything.
const isOfTime = (values, answer) => !answer.shadowing_sigma_db || "places" in values;
const hasOtherSigma = (values, answer) => answer.shadowing_sigma_db !== (values.shadowing_sigma_db ?? 0);

function verdictOf(values, answer, alone) {
  const { text, tone } = budgetVerdict(values, answer);
  const saved = alone && alone.required_margin_db - answer.required_margin_db;
  const sentences = [
    text,
    answer.max_distance_m !== null && answer.verdict !== "check" && `It reaches ${reachText(answer.max_distance_m, values.distance_m)}.`,
    saved && `The ${listText([channel.hasSites(values) && "sites", channel.hasDiversity({ ...values, site_count: 1 }) && "antennas"].filter(Boolean))} save ${decibels(saved)} dB.`,
  ];
  return { text: sentences.filter(Boolean).join(" "), tone, assumptions: assuming(channel.channelWords(values), budget.pathWords(values), assumedWords(answer.assumed)) };
}

function tablesOf(values, answer, alone) {
  const where = "places" in values && answer.shadowing_sigma_db ? `, at ${values.places} % of places` : "";
  const { card, rows } = results([
    [isOfTime(values, answer) ? `Availability${where}` : "Availability, over time and places", answer.availability, "fraction", availabilityText(answer.outage, values.target)],
    ["Time lost", isOfTime(values, answer) ? answer.outage : null, "fraction", timeLostText(answer.outage)],
    ["Outages", answer.outage < 0.5 ? answer.lcr_hz : null, "Hz", howOftenText(answer.lcr_hz)], // a link that never comes up seldom drops
    ["Average outage", answer.afd_s, "s", durationText(answer.afd_s)],
    ...marginFacts(answer),
    inDb("Required with one antenna", alone?.required_margin_db),
    inDb(`Shadowing σ${values.building ? ", with the building's" : ""}`, hasOtherSigma(values, answer) ? answer.shadowing_sigma_db : null),
    inDb("Greatest path loss", answer.max_path_loss_db, "dB", answer.path_loss_db),
    asReach("Greatest distance", answer.max_distance_m, values.distance_m),
    inDb("EIRP", answer.eirp_dbm, "dBm", values.max_eirp_dbm),
    inDb("Received power", answer.rx_power_dbm, "dBm"),
    inDb("Mean SNR", answer.snr_db),
  ]);
  const lines = budgetLines(answer);
  return { summary: [card, lines.card], rows: [...rows, ...lines.rows] };
}

// What the other planning views take of this link beside its fields. Each gets a result only if it can hold all that the result rests on.
function findingsOf(values, answer, texts) {
  const isOneTry = !(values.independent_attempts > 1) && values.model !== "none";
  const hasOnlyFading = isOneTry && !channel.hasSites(values) && !values.interferers && !values.profile && !answer.shadowing_sigma_db;
  return {
    cell: values.loss !== "fixed" && !channel.hasSites(values) && { distance_m: texts.distance_m },
    throughput: {
      shadowing_sigma_db: hasOtherSigma(values, answer) ? answer.shadowing_sigma_db.toFixed(2) : texts.shadowing_sigma_db,
      band_mhz: texts.band_mhz || (values.bandwidth_hz ?? 0) / 1e6 || "",
      ...(answer.snr_db !== null && isOneTry && { mean_snr_db: answer.snr_db.toFixed(2) }),
    },
    fades: answer.doppler_hz && hasOnlyFading && { margin_db: answer.margin_db.toFixed(2) },
  };
}

function furtherQuestions(values, answer, texts, findings) {
  const links = [
    ...Object.entries(findings).map(([view, found]) => found && (view !== "throughput" || found.mean_snr_db) && linkTo(view, found)),
    answer.warnings.some(({ code }) => code === "fixed_link") && linkTo("fixed", {
      ...Object.fromEntries([...budget.radioFields, ...budget.ruleFields].map(({ name }) => [name, texts[name]])),
      target: texts.target, frequency_ghz: values.frequency_mhz / 1000, distance_km: values.distance_m / 1000,
    }, "Plan it as a dish link"),
  ].filter(Boolean);
  return links.length ? ["For this link:", ...links] : [];
}

// A fixed loss has no distance, so its curve is drawn against the loss itself.
async function reachChart(values, answer, api) {
  const isFixed = values.loss === "fixed";
  const here = isFixed ? values.loss_db : values.distance_m;
  const limit = (isFixed ? answer.max_path_loss_db : answer.max_distance_m) ?? here;
  const [low, high] = [Math.min(here, limit), Math.max(here, limit)];
  const xs = isFixed ? evenly(Math.max(low - 20, -1000), Math.min(high + 20, 1000), POINTS) : logEvenly(low / 4, Math.min(high * 4, 1e14), POINTS);
  const curves = [];
  for (const [each, colour] of [[values, COLOURS[0]], ...(channel.hasDiversity(values) ? [[channel.withOneAntenna(values), GREY]] : [])]) {
    const outages = await outagesOf(xs.map((x) => ({ ...each, [isFixed ? "loss_db" : "distance_m"]: x })), api);
    curves.push(line(channel.diversityName(each), xs, outages, colour));
  }
  const title = `Availability against ${isFixed ? "path loss" : "distance"}`;
  return availabilityChart({ title, x: isFixed ? axis("Path loss (dB)") : logXAxis("Distance (m)", xs), curves, here, outage: answer.outage, target: values.target });
}

export default {
  title: "Link budget",
  question: "Does the link close, with how much to spare, and how far does it reach?",
  followsLink: true,
  groups: {
    Link: [
      channel.frequencyField,
      { name: "distance_m", label: "Distance (m)", value: 4000, isOwn: true, when: ({ loss }) => loss !== "fixed" },
      { ...channel.targetField, optional: true, placeholder: "none" },
      channel.placesField,
      ...budget.ruleFields,
      acceptField,
    ],
    Radios: budget.radioFields,
    "Path loss": [...budget.lossFields(), ...buildingFields],
    Antennas: channel.antennaFields(),
    Sites: channel.siteDiversityFields,
    Fading: [...channel.fadingFields([channel.shadowingField]), channel.interferersField],
    Wideband: channel.bandFields,
  },
  presets: {
    plain: scenarios.PLAIN,
    practice: {
      [NAMES.lora]: scenarios.ONE_GATEWAY,
      [NAMES.gateways]: scenarios.LORA,
      [NAMES.lte]: scenarios.LTE,
      [NAMES.nr]: scenarios.NR,
      [NAMES.indoor]: scenarios.INDOOR,
      [NAMES.lineOfSight]: scenarios.LINE_OF_SIGHT,
      [NAMES.factory]: scenarios.FACTORY,
      [NAMES.suburban]: scenarios.SUBURBAN,
    },
  },

  async *draw(values, api, form) {
    const answer = heldBack(await askLink(values, api), values, api);
    const findings = findingsOf(values, answer, form.texts());
    const alone = channel.hasDiversity(values) ? await api.ask("link-budget", budget.linkOf(channel.withOneAntenna(values)), { quiet: true }) : null;
    yield { verdict: verdictOf(values, answer, alone), handsOn: findings };
    const chart = await api.orWarn("The curve is not drawn", reachChart(values, answer, api));
    yield { ...tablesOf(values, answer, alone), actions: furtherQuestions(values, answer, form.texts(), findings), charts: chart ? [chart] : [] };
  },
};
