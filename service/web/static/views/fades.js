import { COLOURS, GREY, line, logAxis, logXAxis, spot, targetLine } from "../charts.js";
import { availabilityText, decibels, durationText, gapText, HOUR, howOftenText, logEvenly, rounded, shareText, tenthsUp, timeLostText } from "../numbers.js";
import * as channel from "../parts/channel.js";
import { acceptField, judged } from "../parts/doubts.js";
import { inDb, results } from "../parts/facts.js";
import { assuming } from "../parts/fading.js";
import { fitIsInDoubt } from "../parts/fitted.js";
import { FACTORY, LINE_OF_SIGHT, LTE, NAMES, PLAIN } from "../parts/scenarios.js";

const POINTS = 25;
const requestOf = (values, durationsMs) => ({ ...channel.channelOf(values), margin_db: values.margin_db, durations_s: durationsMs.map((ms) => ms / 1000) });

// Sampling resolves no share below about its own error, so a rate there is only bounded.
// Within that error of the target, the count and the required margin could contradict each other. The rate is then the target.
function longFadesOf({ once_in_h, margin_db }, answer) {
  const [share, error, rate_hz] = [answer.exceedance[0], answer.exceedance_stderr[0], answer.rate_hz[0]];
  if (share === null) return { isResolved: false, text: answer.lcr_hz ? "too rarely to be counted" : "at no time" };
  const [required, excess] = [answer.required_margin_db?.[0] ?? null, rate_hz * HOUR * once_in_h - 1];
  const isAtTarget = required !== null && (margin_db === undefined || (share > 2 * error && excess > 0 !== margin_db < required));
  if (isAtTarget) return { isResolved: true, isAtTarget, text: `about ${allowedText(once_in_h)}` };
  if (share > 2 * error) return { isResolved: true, text: howOftenText(rate_hz, Math.abs(excess) < 0.1 ? 3 : 2) };
  const bound = share + 3 * error;
  return { isResolved: false, text: bound ? `at most about ${howOftenText(bound * answer.lcr_hz).replace("less than ", "")}` : "too rarely to be counted" };
}

const allowedText = (hours) => `once in ${durationText(HOUR * hours)}`;

// The least margin that is shown, so that typing it in does not fall short.
function requiredOf({ margin_db }, answer) {
  const [required] = answer.required_margin_db ?? [null];
  return required === null || (margin_db >= required && margin_db < tenthsUp(required)) ? required : tenthsUp(required);
}

function verdictOf(values, answer) {
  const [required, allowed] = [requiredOf(values, answer), allowedText(values.once_in_h ?? 0)];
  const say = (verdict, text) => judged(fitIsInDoubt(values) ? "check" : verdict, text);
  const atMargin = `at a margin of ${decibels(answer.margin_db, required)} dB`;
  const needs = required === null ? "" : ` For at most ${allowed} it needs ${decibels(required, values.margin_db)} dB`;
  // Fades are also rare on a link that hardly ever comes up.
  if (answer.outage > 0.5) return say("fail", `${atMargin} the link is out ${shareText(answer.outage)} of the time.${needs || " It needs more margin"}.`);
  const longer = `a fade longer than ${values.survives_ms} ms`;
  if (!("margin_db" in values)) return say(null, `for ${longer} at most ${allowed}, the link needs a margin of ${decibels(required)} dB.`);
  const { isResolved, isAtTarget, text } = longFadesOf(values, answer);
  const comes = `${atMargin}, ${longer} comes ${text}.`;
  if (required === null) return say(null, comes + (isResolved ? ` That adds up to ${timeLostText(answer.time_share[0])}.` : ""));
  if (isAtTarget) return { ...say(null, `${comes} That is too close to the target to tell, so add some margin.`), tone: "check" };
  const spare = values.margin_db - required;
  return say(spare < 0 ? "fail" : "pass", `${comes}${needs}, so it ${spare < 0 ? `is ${gapText(spare)} short` : `has ${gapText(spare)} to spare`}.`);
}

function tablesOf(values, answer) {
  const { isResolved, text } = longFadesOf(values, answer);
  const longer = `longer than ${values.survives_ms} ms`;
  const { card, rows } = results([
    inDb("Required margin", requiredOf(values, answer), "dB", values.margin_db),
    ["Availability", 1 - answer.outage, "fraction", availabilityText(answer.outage)],
    ["All fades", answer.lcr_hz, "Hz", howOftenText(answer.lcr_hz)],
    ["Average fade", answer.afd_s, "s", durationText(answer.afd_s)],
    [`Share of fades ${longer}`, answer.exceedance[0], "fraction", `${shareText(answer.exceedance[0] ?? 0)} ± ${rounded(100 * answer.exceedance_stderr[0], 1)} %`],
    [`Fades ${longer}`, answer.rate_hz[0], "Hz", text],
    ["Time lost in those", isResolved ? answer.time_share[0] : null, "fraction", timeLostText(answer.time_share[0])],
  ]);
  return { summary: [card], rows };
}

export default {
  title: "Long fades",
  question: "How often does a fade last longer than the application survives?",
  followsLink: true,
  leavesOut: ["shadowing_sigma_db", "interferers", "profile", "site_count", "independent_attempts"],
  groups: {
    Link: [
      { name: "margin_db", label: "Fade margin (dB)", value: 15, optional: true, placeholder: "as needed", isOwn: true },
      { name: "survives_ms", label: "Survives (ms)", value: 5, range: [0.001, 1e6], sentAs: "durations_s", scale: 1e-3 },
      { name: "once_in_h", label: "Target time between fades (h)", sentAs: "target_rate_hz", optional: true, placeholder: "none; or such as 1 day", range: [1e-6, 1e9], wide: true },
      acceptField,
    ],
    Antennas: channel.antennaFields({ withAttempts: false }),
    Fading: channel.fadingFields([channel.frequencyField], { mayBeNone: false }),
  },
  presets: {
    plain: { ...PLAIN, speed_kmh: 5 },
    practice: {
      "Factory robot that survives 5 ms": { ...FACTORY, margin_db: 15, survives_ms: 5 },
      "Factory robot: one stop a day": { ...FACTORY, margin_db: "", survives_ms: 5, once_in_h: "1 day" },
      "Narrowband uplink, walking, 20 ms of speech": { ...LTE, speed_kmh: 5, margin_db: 5, survives_ms: 20 },
      [NAMES.lineOfSight]: { ...LINE_OF_SIGHT, motion: "doppler", doppler_hz: 5, margin_db: 5, survives_ms: 20 },
    },
  },

  async *draw(given, api) {
    const target_rate_hz = given.once_in_h && 1 / (HOUR * given.once_in_h);
    const answer = await api.ask("fade-duration", { ...requestOf(given, [given.survives_ms]), target_rate_hz });
    const verdict = { ...verdictOf(given, answer), assumptions: assuming(channel.channelWords(given)) };
    if (answer.outage > 0.5) return yield { verdict, charts: [] };
    yield { verdict, progress: 1 / 3 };
    const [values, { isResolved }] = [{ ...given, margin_db: answer.margin_db }, longFadesOf(given, answer)];
    const typicalMs = 1000 * answer.afd_s || values.survives_ms;
    const durationsMs = logEvenly(Math.min(typicalMs, values.survives_ms) / 10, Math.max(6 * typicalMs, 2 * values.survives_ms), POINTS);
    const traces = [spot("This link", values.survives_ms, isResolved ? 3600 * answer.rate_hz[0] : null)];
    if (target_rate_hz) traces.unshift(targetLine(durationsMs, 3600 * target_rate_hz));
    for (const each of [values, ...(channel.hasDiversity(values) ? [channel.withOneAntenna(values)] : [])]) {
      const curve = await api.orWarn("A curve is not drawn", api.ask("fade-duration", requestOf(each, durationsMs), { quiet: true }));
      const perHour = curve?.rate_hz.map((rate, index) => (curve.exceedance[index] > 2 * curve.exceedance_stderr[index] ? 3600 * rate : null));
      if (curve) traces.splice(-1, 0, line(channel.diversityName(each), durationsMs, perHour, each === values ? COLOURS[0] : GREY));
      const chart = { title: "Fades longer than each duration", x: logXAxis("Duration (ms)", durationsMs), y: logAxis("Fades an hour", traces), traces: [...traces] };
      yield { ...tablesOf(given, answer), charts: [chart], progress: each === values ? 2 / 3 : 1 };
    }
  },
};
