import { COLOURS, GREY, line, logAxis, logXAxis, spot } from "../charts.js";
import { availabilityText, decibels, durationText, howOftenText, logEvenly, rounded, shareText, timeLostText } from "../numbers.js";
import * as channel from "../parts/channel.js";
import { results } from "../parts/facts.js";
import { assuming } from "../parts/fading.js";
import { FACTORY, LINE_OF_SIGHT, LTE, NAMES } from "../parts/scenarios.js";

const POINTS = 25;
const requestOf = (values, durationsMs) => ({ ...channel.channelOf(values), margin_db: values.margin_db, durations_s: durationsMs.map((ms) => ms / 1000) });

// Sampling resolves no share below about its own error, so a rate there is only bounded.
function longFadesOf(answer) {
  const [share, error] = [answer.exceedance[0], answer.exceedance_stderr[0]];
  if (share === null) return { isResolved: false, text: "at no time" };
  if (share > 2 * error) return { isResolved: true, text: howOftenText(answer.rate_hz[0]) };
  const bound = share + 3 * error;
  return { isResolved: false, text: bound ? `at most about ${howOftenText(bound * answer.lcr_hz).replace("less than ", "")}` : "too rarely to be counted" };
}

function tablesOf(values, answer) {
  const { isResolved, text } = longFadesOf(answer);
  const longer = `longer than ${values.survives_ms} ms`;
  const { card, rows } = results([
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
  groups: {
    Link: [
      { name: "margin_db", label: "Fade margin (dB)", value: 15 },
      { name: "survives_ms", label: "Survives (ms)", value: 5, range: [0.001, 1e6], sentAs: "durations_s", scale: 1e-3 },
    ],
    Antennas: channel.antennaFields({ withSites: false }),
    Fading: channel.fadingFields(channel.frequencyField),
  },
  presets: {
    practice: {
      "Factory robot that survives 5 ms": { ...FACTORY, margin_db: 15, survives_ms: 5 },
      "LTE uplink, walking, 20 ms of speech": { ...LTE, speed_kmh: 5, margin_db: 5, survives_ms: 20 },
      [NAMES.lineOfSight]: { ...LINE_OF_SIGHT, motion: "doppler", doppler_hz: 5, margin_db: 5, survives_ms: 20 },
    },
  },

  async *draw(values, api) {
    const answer = await api.ask("fade-duration", requestOf(values, [values.survives_ms]));
    const assumptions = assuming(channel.channelWords(values));
    // Fades are also rare on a link that hardly ever comes up.
    if (answer.outage > 0.5) {
      const text = `At a margin of ${decibels(values.margin_db)} dB the link is out ${shareText(answer.outage)} of the time. It needs more margin.`;
      return yield { verdict: { text, tone: "bad", assumptions }, charts: [] };
    }
    const { isResolved, text: howOften } = longFadesOf(answer);
    const lost = isResolved ? ` That adds up to ${timeLostText(answer.time_share[0])}.` : "";
    const text = `At a margin of ${decibels(values.margin_db)} dB, a fade longer than ${values.survives_ms} ms comes ${howOften}.${lost}`;
    yield { verdict: { text, assumptions }, progress: 1 / 3 };
    const typicalMs = 1000 * answer.afd_s || values.survives_ms;
    const durationsMs = logEvenly(Math.min(typicalMs, values.survives_ms) / 10, Math.max(6 * typicalMs, 2 * values.survives_ms), POINTS);
    const traces = [spot("This link", values.survives_ms, isResolved ? 3600 * answer.rate_hz[0] : null)];
    for (const each of [values, ...(channel.countOf(values) > 1 ? [channel.withOneAntenna(values)] : [])]) {
      const curve = await api.orWarn("A curve is not drawn", api.ask("fade-duration", requestOf(each, durationsMs), { quiet: true }));
      const perHour = curve?.rate_hz.map((rate, index) => (curve.exceedance[index] > 2 * curve.exceedance_stderr[index] ? 3600 * rate : null));
      if (curve) traces.splice(-1, 0, line(channel.diversityName(each), durationsMs, perHour, each === values ? COLOURS[0] : GREY));
      const chart = { title: "Fades longer than each duration", x: logXAxis("Duration (ms)", durationsMs), y: logAxis("Fades an hour", traces), traces: [...traces] };
      yield { ...tablesOf(values, answer), charts: [chart], progress: each === values ? 2 / 3 : 1 };
    }
  },
};
