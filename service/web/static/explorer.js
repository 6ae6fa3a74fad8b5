// Ties the address, the form and the results together.
// A view has a title, a question, groups of fields, perhaps presets and prepare(), and draw(), which yields ever fuller
// pictures. A picture brings any of: verdict { text, tone, assumptions }, progress (0 to 1), and with `charts`, summary,
// actions, rows for the CSV, or a download { label, run } of the view's own.
import { addressOf, parseAddress, tabOf } from "./addresses.js";
import { apiKey, Conversation, Problem } from "./api.js";
import { asCsv, drawCharts, fitWidths } from "./charts.js";
import { byId, element, save } from "./dom.js";
import { Form } from "./form.js";
import { fitWarnings } from "./parts/channel.js";
import { firstPreset, presetMenu, showMatchingPreset } from "./presets.js";
import cell from "./views/cell.js";
import correlation from "./views/correlation.js";
import diversity from "./views/diversity.js";
import fades from "./views/fades.js";
import fit from "./views/fit.js";
import link from "./views/link.js";
import map from "./views/map.js";
import phase from "./views/phase.js";
import sheet from "./views/sheet.js";
import throughput from "./views/throughput.js";
import { capitalised } from "./wording.js";

const VIEWS = { link, cell, throughput, fades, diversity, sheet, map, fit, correlation, phase };
const TYPING_PAUSE_MS = 250;
let name, form, shown, running, timer;

function open() {
  const isKnown = Object.hasOwn(VIEWS, parseAddress(location.hash).view);
  const address = parseAddress(isKnown ? location.hash : tabOf("link").hash);
  const view = VIEWS[(name = address.view)];
  document.title = `${view.title} · fadestat`;
  byId("question").textContent = view.question;
  for (const tab of byId("views").children) tab.ariaCurrent = tab === tabOf(name) ? "page" : null;
  form = new Form(byId("fields"), view.groups);
  form.write(address.texts);
  const choose = (texts) => {
    form.write(form.withPreset(texts));
    redraw();
  };
  if (view.presets) byId("fields").prepend(presetMenu(view.presets, choose));
  view.prepare?.(form, startAfresh);
  byId("fields").scrollTop = byId("output").scrollTop = 0;
  startAfresh();
}

// For another view or another file, where the last answer would mislead even when dimmed.
function startAfresh() {
  show({ verdict: {}, charts: [] }, null);
  redraw();
}

function beginChange() {
  clearTimeout(timer);
  running?.abort();
  form.showWhatApplies();
  byId("output").ariaBusy = "true";
  byId("status").textContent = "Computing…";
  byId("curl").hidden = byId("progress").hidden = true;
  byId("copy-curl").disabled = byId("download").disabled = true;
  for (const id of ["verdict", "results", "warnings"]) byId(id).classList.add("stale");
  byId("actions").inert = true;
}

async function redraw() {
  beginChange();
  const view = VIEWS[name];
  const { signal } = (running = new AbortController());
  history.replaceState(null, "", addressOf(name, form.changedTexts()));
  tabOf(name).href = location.hash;
  if (view.presets) showMatchingPreset(view.presets, form);
  byId("failure").textContent = "";
  let { values, faults } = form.read();
  try {
    const conversation = new Conversation(signal, fitWarnings(values));
    for await (const picture of faults.length ? [] : view.draw(values, conversation, form)) {
      if (signal.aborted) return; // a newer change owns the page
      await show(picture, conversation);
    }
  } catch (error) {
    if (!signal.aborted) faults = faultsOf(error);
  }
  if (signal.aborted) return;
  byId("failure").textContent = [...new Set(faults)].join(" ");
  byId("status").textContent = "";
  byId("progress").hidden = true;
  byId("output").ariaBusy = "false";
}

function show(picture, conversation) {
  const warnings = [...(conversation?.warnings ?? [])].map((text) => element("li", {}, form.retell(text)));
  byId("warnings").replaceChildren(...warnings);
  byId("warnings").classList.remove("stale");
  byId("warned").textContent = warnings.length ? `⚠ ${warnings.length} warning${warnings.length > 1 ? "s" : ""}` : "";
  if (picture.verdict) {
    byId("verdict").className = picture.verdict.tone ?? "";
    byId("headline").textContent = capitalised(picture.verdict.text ?? "");
    byId("assumptions").textContent = picture.verdict.assumptions ?? "";
  }
  if ("progress" in picture) {
    Object.assign(byId("progress"), { value: picture.progress, hidden: false });
    byId("status").textContent = `Computing… ${Math.floor(100 * picture.progress)} %`;
  }
  if (!picture.charts) return null;
  shown = { ...picture, curl: conversation?.curl };
  byId("results").classList.remove("stale");
  const focused = document.activeElement.id;
  byId("summary").replaceChildren(...(picture.summary ?? []));
  if (focused) byId(focused)?.focus({ preventScroll: true }); // a menu in a table has just been replaced
  byId("actions").replaceChildren(...(picture.actions ?? []));
  byId("actions").inert = false;
  byId("copy-curl").disabled = !shown.curl;
  byId("download").disabled = !(picture.download || picture.rows || picture.charts.length);
  byId("download").textContent = picture.download?.label ?? "Download CSV";
  return drawCharts(byId("charts"), picture.charts);
}

function faultsOf(error) {
  if (!(error instanceof Problem)) return [`No answer could be drawn: ${error.message}`];
  if (error.status !== 401) return error.errors.map((each) => form.showError(each));
  byId("key-form").hidden = false;
  byId("key-error").textContent = apiKey.get() ? "That key was refused." : "";
  byId("key").focus();
  return [];
}

async function copyCurl() {
  const box = Object.assign(byId("curl"), { value: shown.curl, hidden: false });
  try {
    await navigator.clipboard.writeText(shown.curl);
    byId("status").textContent = "Copied.";
  } catch {
    box.select(); // browsers give no clipboard to a page served over plain HTTP from another host
    byId("status").textContent = "Press Ctrl+C to copy.";
  }
}

async function download() {
  if (!shown.download) return save(new Blob(["\ufeff", asCsv(shown.charts, shown.rows)], { type: "text/csv" }), `fadestat-${name}.csv`);
  byId("status").textContent = "Preparing the file…";
  try {
    save(...(await shown.download.run()));
  } catch (error) {
    if (error.name !== "AbortError") byId("failure").textContent = faultsOf(error).join(" ");
  }
  byId("status").textContent = "";
}

for (const [key, view] of Object.entries(VIEWS)) {
  byId("views").append(element("a", { id: `tab-${key}`, href: addressOf(key, firstPreset(view.presets)) }, view.title));
}
byId("fields").addEventListener("submit", (event) => event.preventDefault());
byId("fields").addEventListener("input", () => {
  beginChange();
  timer = setTimeout(redraw, TYPING_PAUSE_MS);
});
byId("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  apiKey.set(byId("key").value.replace(/[^!-~]/g, ""));
  byId("key-form").hidden = true;
  redraw();
});
byId("copy-curl").addEventListener("click", copyCurl);
byId("download").addEventListener("click", download);
byId("warned").addEventListener("click", () => byId("warnings").scrollIntoView());
addEventListener("hashchange", open);
new ResizeObserver(() => fitWidths(byId("charts"))).observe(byId("charts"));
open();
