import { element, optionsOf, table } from "../dom.js";
import { availabilityText, decibels, distanceText, fraction, listText } from "../numbers.js";
import { LOSS_MODELS } from "../parts/budget.js";
import { percentField } from "../parts/channel.js";
import { askForFile, exampleLink, fileFields, stemOf, suggest, takingFiles } from "../parts/files.js";

const EXAMPLE = new File([[
  "Site,Frequency (MHz),Distance (km),Path loss,Base height (m),Terminal height (m),Tx power (dBm),Rx gain (dBi),Sensitivity (dBm),Fading,K factor (dB),Antennas,Combiner,Spacing (m),Shadowing sigma (dB),Target availability",
  "LTE uplink,1800,1.2,cost231,30,1.5,23,17,-115,,,4,mrc,0.1,8,99%",
  "LoRa sensor,868,1.5,hata,30,1.5,14,5,-137,,,,,,8,99%",
  "Roof link,5800,2,free_space,,,36,16,-78,rice,8,2,mrc,0.3,0,99.99%",
  "Far pump,868,25,hata,30,1.5,14,5,-137,,,,,,8,99%\n",
].join("\n")], "example.csv");
const USES = { read: "Read", unused: "Not used", ignored: "Ignored", carried: "Carried through" };

function parseSettings(text) {
  return text.trim().split(/\s*\n\s*/).map((row) => {
    const [, name, value] = row.match(/^([^=]+?)\s*=\s*(.+)$/) ?? [];
    if (!name) throw new RangeError("takes one column = value a line, such as tx_power_dbm = 43.");
    return [name, value];
  });
}

const renamesOf = (values) => values.rename?.split("\n") ?? [];

function parametersOf(values) {
  const { sheet, path_loss, frequency_mhz, shadowing_sigma_db } = values;
  const given = Object.entries({ sheet, path_loss, frequency_mhz, shadowing_sigma_db, target_availability: fraction(values.target) });
  return [...given.filter(([, value]) => value !== undefined), ...renamesOf(values).map((each) => ["rename", each]), ...(values.others ?? [])];
}

function verdictOf(file, answer) {
  const count = (test) => answer.rows.filter(test).length;
  const [met, missed, failed] = [count((row) => row.meets_target === true), count((row) => row.meets_target === false), count((row) => row.error)];
  const parts = [[met, "meets its target", "meet their target"], [missed, "misses its target", "miss their target"], [answer.rows.length - met - missed - failed, "has no target", "have no target"], [failed, "has an error", "have an error"]];
  const said = parts.filter(([number]) => number).map(([number, one, several]) => `${number} ${number === 1 ? one : several}`);
  const warned = count((row) => row.warnings.length);
  const unused = answer.columns.filter(({ status }) => status === "unused").map(({ heading }) => `“${heading}”`);
  const facts = [
    `From ${file === EXAMPLE ? "an example sheet" : file.name}${answer.sheet ? `, sheet “${answer.sheet}”` : ""}.`,
    warned && `${warned} with warnings.`,
    unused.length && `Not used: ${listText(unused)}.`,
    answer.rows.length < answer.row_count && "The download has every row.",
  ];
  const many = `Of ${answer.rows.length < answer.row_count ? `the first ${answer.rows.length} of ` : ""}${answer.row_count} links, ${listText(said)}.`;
  return {
    text: ["The sheet has no links.", `The one link${said[0]?.slice(1)}.`][answer.row_count] ?? many,
    tone: missed || failed ? "bad" : met && !unused.length ? "good" : "",
    assumptions: facts.filter(Boolean).join(" "),
  };
}

function linksTable({ columns, rows }) {
  const named = columns.findIndex(({ status }) => status === "carried");
  const headingOf = (name) => columns.find(({ column }) => column === name)?.heading ?? name;
  const cells = rows.map((row) => {
    const spare = decibels(Math.abs(row.margin_db - row.required_margin_db));
    const [tone, verdict] = row.error ? ["bad", "Error"] : row.meets_target === null ? ["", "No target"] : row.meets_target ? ["good", `✓ ${spare} dB to spare`] : ["bad", `✗ ${spare} dB short`];
    return [
      String(row.number),
      row.cells[named] ?? "",
      element("b", { className: tone }, verdict),
      row.margin_db === null ? "–" : `${decibels(row.margin_db)} dB`,
      row.outage === null ? "–" : availabilityText(row.outage),
      distanceText(row.max_distance_m),
      element("span", { className: row.error ? "prose bad" : "prose" }, [row.error, ...row.warnings.map(({ message }) => message.replace(/\b\w+_\w+\b/g, headingOf))].filter(Boolean).join(" ")),
    ];
  });
  const card = table("Links", ["Row", columns[named]?.heading ?? "", "Verdict", "Margin", "Availability", "Reach", "Warnings and errors"], cells, { wide: true, words: [1, 2, 6] });
  return Object.assign(card, { id: "links" });
}

function columnsTable(values, answer, form) {
  const known = Object.fromEntries(answer.known_columns.map(({ name }) => [name, name]).sort());
  const cells = answer.columns.map(({ number, heading, status, column, unit, note }, index) => {
    const menu = element("select", { id: `column-${number}`, ariaLabel: `Read ${heading} as` }, ...optionsOf({ "": "nothing", ...known }));
    menu.value = status === "read" ? column : "";
    menu.addEventListener("change", () => {
      const others = renamesOf(values).filter((each) => !each.startsWith(`#${number}=`));
      form.change("rename", [...others, `#${number}=${menu.value}`].join("\n"));
    });
    const meaning = status === "read" ? answer.known_columns.find(({ name }) => name === column)?.meaning : USES[status];
    const sample = answer.rows.map((row) => row.cells[index]).find(Boolean) ?? "";
    return [heading, sample, menu, unit ?? "", element("span", { className: status === "unused" ? "prose bad" : "prose" }, note ?? meaning ?? "")];
  });
  const card = table("How each column was read", ["Heading", "First value", "Read as", "Unit", "Meaning"], cells, { wide: true, words: [1, 2, 3, 4] });
  return Object.assign(card, { id: "columns" });
}

export default {
  title: "Spreadsheet",
  question: "Which links of a spreadsheet meet their target?",
  groups: {
    "Links, one a row": [
      ...fileFields("Drop a CSV file or a workbook here, or choose one"),
      { name: "sheet", label: "Sheet of the workbook", type: "text", optional: true, placeholder: "the first with links", wide: true, when: ({ file_name }) => /\.(xls.?|ods)$/i.test(file_name) },
      { name: "rename", type: "hidden" },
    ],
    "Where a row has no value, use": [
      { name: "path_loss", label: "Path loss", value: "", options: { "": "Nothing", ...LOSS_MODELS }, optional: true, wide: true },
      { name: "frequency_mhz", label: "Frequency (MHz)", optional: true },
      percentField("target", "Target availability", "target_availability", { optional: true }),
      { name: "shadowing_sigma_db", label: "Shadowing σ (dB)", optional: true },
      { name: "others", label: "Other columns", type: "lines", parse: parseSettings, optional: true, placeholder: "tx_power_dbm = 43\nbase_height_m = 30", pointer: /^\/(?!rename)/ },
    ],
  },
  prepare: takingFiles("sheet", () => ({ sheet: "", rename: "" })),

  async *draw(values, api, form) {
    if (!values.file && values.file_name) return yield askForFile("sheet", values.file_name);
    const [file, parameters] = [values.file ?? EXAMPLE, parametersOf(values)];
    const answer = await api.upload("link-budget/preview", parameters, file).catch((error) => {
      // A correction that is refused is taken back, or its menu would be out of reach.
      if (!values.rename || !error.errors?.[0].pointer.startsWith("/rename")) throw error;
      form.input("rename").value = renamesOf(values).slice(0, -1).join("\n");
      throw error;
    });
    suggest(form.input("sheet"), answer.sheets);
    const name = `${stemOf(file)}-results.${answer.sheet === null ? "csv" : "xlsx"}`;
    api.curl = api.curlFor("link-budget/csv", parameters, file, name);
    const download = { label: "Download the results", run: async () => [await api.fileFrom("link-budget/csv", parameters, file), name] };
    const summary = [linksTable(answer), columnsTable(values, answer, form)];
    yield { verdict: verdictOf(file, answer), summary, charts: [], download, actions: values.file ? [exampleLink("sheet")] : [] };
  },
};
