import { uploadCurl } from "../api.js";
import { element, table } from "../dom.js";
import { onlyWhen } from "../form.js";
import { availabilityText, countText, decibels, distanceText, fraction, gapText, listText } from "../numbers.js";
import { LOSS_MODELS } from "../parts/budget.js";
import { percentField } from "../parts/channel.js";
import { askForFile, exampleLink, fileFields, stemOf, suggest, takingFiles } from "../parts/files.js";
import { acceptButton, acceptField, countsVerdict, firstSentence, verdictCell } from "../parts/rows.js";
import { parseLines } from "../typed.js";
import { columnsTable, forgetChoices, renamesIn } from "./sheet/columns.js";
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
async function previewOf(values, file, api) {
  const mapping = new File([JSON.stringify({ rename: Object.fromEntries(renamesIn(values.rename)), set: Object.fromEntries(values.others ?? []) })], "mapping.json");
  const ask = async (...more) => JSON.parse(await (await api.sendForm(`${values.kind}/preview`, [...settingsOf(values), ...more, ["mapping", mapping], ["file", file]])).blob.text());
  const answer = await ask();
  const { rows, row_count, verdicts } = answer;
  if (rows.length === row_count || !verdicts || verdicts.passing + verdicts.no_target === row_count) return answer;
  return { ...answer, rows: (await ask(["skip_passing", true])).rows, skipsPassing: true };
}

function verdictOf(values, answer) {
  const unused = answer.columns.filter(({ status }) => status === "unused").map(({ heading }) => `“${heading}”`);
  const facts = [`From ${values.file?.name ?? "an example sheet"}${answer.sheet ? `, sheet “${answer.sheet}”` : ""}.`, unused.length && `Not used: ${listText(unused)}.`];
  const uncounted = { text: `The sheet's ${countText(answer.row_count)} links are more work than this server allows. Only the first are shown.`, tone: "check" };
  return { ...(answer.verdicts ? countsVerdict("link", answer.verdicts) : uncounted), assumptions: facts.filter(Boolean).join(" ") };
}

// Such a warning stands beside its column's menus, which settle it.
const isColumnNote = ({ columns }, message) => columns.some(({ note }) => note === message);

function doubtsTables(answer, tell, form) {
  const doubts = answer.warning_kinds.filter(({ is_doubt, message }) => is_doubt && !isColumnNote(answer, message));
  const cells = doubts.map(({ code, message, count, rows }) => [
    count > 1 ? `${countText(count)} links, from row ${rows[0]}` : `Row ${rows[0]}`,
    element("span", { className: "prose" }, tell(message)),
    acceptButton(form, code),
  ]);
  return cells.length ? [Object.assign(table("To check before a link can pass", ["Links", "Why", ""], cells, { wide: true, words: [1] }), { id: "doubts" })] : [];
}

function linksTable({ columns, rows, row_count, skipsPassing }, tell) {
  const named = columns.findIndex(({ status }) => status === "carried");
  const inDb = (db) => (db === null ? "–" : `${decibels(db)} dB`);
  const spareText = ({ spare_db, meets_target }) => (spare_db === null ? "" : spare_db < 0 ? `${gapText(spare_db)} short` : meets_target ? `${gapText(spare_db)} to spare` : "over the EIRP limit");
  const directionText = ({ limiting_direction, other_margin_db }) => limiting_direction && `Limited by ${limiting_direction.replace(/^(.)_to_(.)$/, (_, a, b) => `${a.toUpperCase()} to ${b.toUpperCase()}`)}; the other direction has a margin of ${inDb(other_margin_db)}.`;
  const remarks = (row) => [
    ...(row.error?.split(" | ") ?? []).map((text) => element("span", { className: "prose bad" }, tell(text))),
    ...row.warnings.map(({ code, message }) => element("span", { className: "prose check" }, row.doubts.includes(code) ? firstSentence(tell(message)) : tell(message))),
    element("span", { className: "prose" }, [directionText(row), row.assumed && `Assumes ${row.assumed}.`].filter(Boolean).join(" ")),
  ];
  const cells = rows.map((row) => [
    String(row.number),
    row.cells[named] ?? "",
    verdictCell(row, spareText(row)),
    inDb(row.margin_db),
    row.outage === null ? "–" : availabilityText(row.outage),
    distanceText(row.max_distance_m),
    element("div", {}, ...remarks(row)),
  ]);
  const caption = rows.length === row_count ? "Links" : `${skipsPassing ? "Links that do not pass" : "Links"}, up to the first 1,000. The download has every row.`;
  return Object.assign(table(caption, ["Row", columns[named]?.heading ?? "", "Verdict", "Margin", "Availability", "Reach", "Notes"], cells, { wide: true, words: [1, 2, 6] }), { id: "links" });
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
  prepare: takingFiles("sheet", {
    file() {
      forgetChoices();
      return { sheet: "", rename: "", accept: "" };
    },
  }),

  async *draw(values, api, form) {
    if (!values.file && values.file_name) return yield askForFile(values.file_name, exampleLink("sheet"));
    const file = values.file ?? (values.kind === "fixed-link" ? DISH_EXAMPLE : MOBILE_EXAMPLE);
    const answer = await previewOf(values, file, api);
    const tell = tellerOf(answer);
    for (const { message } of answer.warnings) if (!isColumnNote(answer, message)) api.warnings.add(tell(message));
    suggest(form.input("sheet"), answer.sheets);
    const inThisSheet = ([heading]) => answer.columns.some(({ key, number }) => [key.toLowerCase(), `#${number}`].includes(heading.toLowerCase()));
    const parameters = [...settingsOf(values), ...[...renamesIn(values.rename)].filter(inThisSheet).map((pair) => ["rename", pair.join("=")])];
    const [route, name] = [`${values.kind}/csv`, `${stemOf(file)}-results.${answer.sheet === null ? "csv" : "xlsx"}`];
    api.curl = uploadCurl(route, parameters, file, name);
    const downloads = [{ label: "Download the results", run: async () => [await api.fileFrom(route, parameters, file), name] }];
    const tables = [linksTable(answer, tell), columnsTable(answer, tell, form)];
    const summary = [...doubtsTables(answer, tell, form), ...(answer.columns.some(({ status }) => status === "unused") ? tables.reverse() : tables)];
    yield { verdict: verdictOf(values, answer), summary, charts: [], downloads, actions: values.file ? [exampleLink("sheet")] : [] };
  },
};
