import { uploadCurl } from "../api.js";
import { element, table } from "../dom.js";
import { onlyWhen } from "../form.js";
import { availabilityText, countText, decibels, fraction, gapText, listText, reachText } from "../numbers.js";
import { LOSS_MODELS } from "../parts/budget.js";
import { percentField } from "../parts/channel.js";
import { acceptField } from "../parts/doubts.js";
import { askForFile, exampleLink, fileFields, offerTemplate, stemOf, suggest, takingFiles } from "../parts/files.js";
import { countsVerdict, firstSentence, passedOverText, verdictCell } from "../parts/rows.js";
import { parseLines } from "../typed.js";
import { columnsTable, forgetChoices, needsLook, questionAboutPlace, renamesIn } from "./sheet/columns.js";
import { tellerOf } from "./sheet/words.js";

const KINDS = { "link-budget": "Mobile links", "fixed-link": "Dish links" };
const csv = (...lines) => new File([`${lines.join("\n")}\n`], "example.csv");
const MOBILE_EXAMPLE = csv(
  "Site,Frequency (MHz),Distance (km),Path loss,Base height (m),Terminal height (m),Tx power (dBm),Rx gain (dBi),Sensitivity (dBm),Fading,K factor (dB),Antennas,Combiner,Spacing (m),Shadowing sigma (dB),Target availability",
  "LTE uplink,1800,1.2,cost231,30,1.5,23,17,-115,,,4,mrc,0.1,8,99%",
  "LoRa sensor,868,1.5,hata,30,1.5,14,5,-137,,,,,,8,99%",
  "Roof link,5800,2,free_space,,,36,16,-78,rice,8,2,mrc,0.3,0,99.99%",
  "Far pump,868,25,hata,30,1.5,14,5,-137,,,,,,8,99%",
);
const DISH_EXAMPLE = csv(
  "Hop,Frequency (GHz),Distance (km),Polarization,Tx power (dBm),Tx gain (dBi),Rx gain (dBi),Sensitivity (dBm),Rain rate (mm/h),Climate factor,Target availability",
  "Town to hill,18,6,vertical,18,38,38,-72,42,1,99.99%",
  "Hill to farm,23,12,horizontal,17,40,40,-70,42,1,99.99%",
  "Across the square,80,1.5,vertical,12,44,44,-62,42,1,99.99%",
);

function parseSetting(line, number) {
  const [, name, value] = line.match(/^([^=]+?)\s*=\s*(.+)$/) ?? [];
  if (!name) throw new RangeError(`cannot be read on line ${number}. Write it as “tx_power_dbm = 43”.`);
  return [name, value];
}

function settingsOf(values) {
  const { sheet, path_loss, frequency_mhz, shadowing_sigma_db, accept } = values;
  const given = Object.entries({ sheet, path_loss, frequency_mhz, shadowing_sigma_db, target_availability: fraction(values.target), accept });
  return [...given.filter(([, value]) => value !== undefined), ...(values.others ?? [])];
}

// In a mapping, a heading that this sheet lacks is passed over, and a value for an unknown column is refused.
function partsOf(values, file) {
  const mapping = new File([JSON.stringify({ rename: Object.fromEntries(renamesIn(values.rename)), set: Object.fromEntries(values.others ?? []) })], "mapping.json");
  return [...settingsOf(values), ["mapping", mapping], ["file", file]];
}

async function previewOf(values, file, api) {
  const ask = async (...more) => JSON.parse(await (await api.sendForm(`${values.kind}/preview`, [...more, ...partsOf(values, file)])).blob.text());
  const answer = await ask();
  const { rows, row_count, verdicts } = answer;
  if (rows.length === row_count || !verdicts || verdicts.passing + verdicts.no_target === row_count) return answer;
  return { ...answer, rows: (await ask(["skip_passing", true])).rows, skipsPassing: true };
}

function verdictOf(values, answer) {
  const named = (label, columns) => columns.length && `${label}: ${listText(columns.map(({ key }) => `“${key}”`))}.`;
  const facts = [
    `From ${values.file?.name ?? "an example sheet"}${answer.sheet ? `, sheet “${answer.sheet}”` : ""}.`,
    named("Other sheets", answer.sheets.filter((name) => name !== answer.sheet).map((key) => ({ key }))),
    named("Guessed", answer.columns.filter(({ status, is_doubt }) => status === "read" && is_doubt)),
    named("Not used", answer.columns.filter(({ status }) => status === "unused")),
  ];
  const uncounted = { text: `The sheet's ${countText(answer.row_count)} links are more work than this server allows. Only the first are shown.`, tone: "check" };
  return { ...(answer.verdicts ? countsVerdict("link", answer.verdicts) : uncounted), assumptions: facts.filter(Boolean).join(" ") };
}

// The doubts, and what no row of the table says. A warning about an unused column stands beside its menus, which settle it.
function warningsOf({ columns, warnings, warning_kinds }, tell) {
  const doubts = warning_kinds.filter(({ is_doubt }) => is_doubt);
  const ofFile = warnings.filter(({ message }) => !doubts.some((doubt) => doubt.message.startsWith(message)));
  const where = ({ count, rows }) => (count > 1 ? `${countText(count)} links, from row ${rows[0]}: ` : count ? `Row ${rows[0]}: ` : "");
  const told = [...doubts, ...ofFile].filter(({ message }) => !columns.some(({ note }) => note && message.startsWith(note)));
  const passedOver = warning_kinds.filter(({ code }) => code === "row_passed_over");
  return [...told.map((each) => ({ ...each, message: where(each) + tell(each.message) })), ...passedOver.map(({ rows, count }) => ({ message: passedOverText(rows, count) }))];
}

function linksTable({ columns, rows, row_count, skipsPassing }, tell) {
  const named = columns.findIndex(({ status }) => status === "carried");
  const inDb = (db) => (db === null ? "–" : `${decibels(db)} dB`);
  const spareText = ({ spare_db, verdict }) => (spare_db === null ? "" : spare_db < 0 ? `${gapText(spare_db)} short` : verdict === "fail" ? "see the notes" : `${gapText(spare_db)} to spare`);
  const directionText = ({ limiting_direction, other_margin_db }) => limiting_direction && `Limited by ${limiting_direction.replace(/^(.)_to_(.)$/, (_, a, b) => `${a.toUpperCase()} to ${b.toUpperCase()}`)}; the other direction has a margin of ${inDb(other_margin_db)}.`;
  const remarks = (row) => [
    ...(row.error?.split(" | ") ?? []).map((text) => element("span", { className: "prose bad" }, tell(text))),
    ...row.warnings.map(({ message, is_doubt }) => element("span", { className: is_doubt ? "prose check" : "prose" }, is_doubt ? firstSentence(tell(message)) : tell(message))),
    element("span", { className: "prose" }, [directionText(row), row.assumed && `Assumes ${row.assumed}.`].filter(Boolean).join(" ")),
  ];
  const cells = rows.map((row) => [
    String(row.number),
    row.cells[named] ?? "",
    verdictCell(row, spareText(row)),
    inDb(row.margin_db),
    row.outage === null ? "–" : availabilityText(row.outage),
    reachText(row.max_distance_m),
    element("div", {}, ...remarks(row)),
  ]);
  const caption = rows.length === row_count ? "Links" : `${skipsPassing ? "Links that do not pass" : "Links"}, up to the first 1,000. The download has every row.`;
  return Object.assign(table(caption, ["Row", columns[named]?.heading ?? "", "Verdict", "Margin", "Availability", "Reach", "Notes"], cells, { wide: true, words: [1, 2, 6] }), { id: "links" });
}

function forNewFile() {
  forgetChoices();
  return { sheet: "", rename: "", accept: "" };
}

export default {
  title: "Spreadsheet",
  question: "Which links of a spreadsheet meet their target?",
  groups: {
    "Links, one a row": [
      ...fileFields("Drop a CSV file or a workbook here, or choose one"),
      { name: "kind", label: "The rows are", value: "link-budget", options: KINDS, wide: true },
      { name: "sheet", label: "Sheet of the workbook", type: "text", optional: true, placeholder: "the first with links", wide: true, when: ({ file_name }) => /\.(xls.?|ods)$/i.test(file_name) },
      { name: "rename", label: "Your corrections", type: "lines", rows: 2, parse: (text) => text, optional: true, folded: true, placeholder: "Span=distance_m (km)", hint: "The menus write here. Delete a line to take it back." },
      acceptField,
    ],
    "Where a row has no value, use": [
      ...onlyWhen(({ kind }) => kind === "link-budget", [
        { name: "path_loss", label: "Path loss", value: "", options: { "": "Nothing", ...LOSS_MODELS }, optional: true },
        { name: "shadowing_sigma_db", label: "Shadowing σ (dB)", optional: true },
      ]),
      { name: "frequency_mhz", label: "Frequency (MHz)", optional: true },
      percentField("target", "Target availability", "target_availability", { optional: true }),
      { name: "others", label: "Other columns", type: "lines", rows: 3, parse: (text) => parseLines(text, parseSetting), optional: true, placeholder: "tx_power_dbm = 43\nbase_height_m = 30", pointer: /^\// },
    ],
  },
  prepare(form, startAfresh, download) {
    takingFiles("sheet", { file: forNewFile })(form, startAfresh);
    offerTemplate(form.input("file"), () => form.texts().kind, download);
  },

  async *draw(values, api, form) {
    if (!values.file && values.file_name) return yield askForFile(values.file_name, exampleLink("sheet"));
    const file = values.file ?? (values.kind === "fixed-link" ? DISH_EXAMPLE : MOBILE_EXAMPLE);
    const answer = await previewOf(values, file, api);
    const question = questionAboutPlace(answer, form);
    if (question) return yield question;
    const tell = tellerOf(answer);
    api.note(warningsOf(answer, tell));
    suggest(form.input("sheet"), answer.sheets);
    const inThisSheet = ([heading]) => answer.columns.some(({ key }) => key.toLowerCase() === heading.toLowerCase());
    const parameters = [...settingsOf(values), ...[...renamesIn(values.rename)].filter(inThisSheet).map((pair) => ["rename", pair.join("=")])];
    const [route, name] = [`${values.kind}/csv`, `${stemOf(file)}-results.${answer.sheet === null ? "csv" : "xlsx"}`];
    api.curl = uploadCurl(route, parameters, file, name);
    const downloads = [{ label: "Download the results", run: async () => [(await api.sendForm(route, partsOf(values, file))).blob, name] }];
    const tables = [linksTable(answer, tell), columnsTable(answer, tell, form)];
    const summary = answer.columns.some(needsLook) ? tables.reverse() : tables;
    yield { verdict: verdictOf(values, answer), summary, charts: [], downloads, actions: values.file ? [exampleLink("sheet")] : [] };
  },
};
