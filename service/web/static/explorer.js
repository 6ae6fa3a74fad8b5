// Ties the address, the form and the results together.
// A view has a title, a question, groups of fields, perhaps presets and prepare(), and draw(), which yields ever fuller
// pictures. A picture brings any of: verdict { text, tone, assumptions }, progress (0 to 1), and with `charts`, a summary
// above them, details below, actions, and rows for the CSV or downloads [{ label, run }] of the view's own.
import { parseAddress } from "./addresses.js";
import { apiKey, Conversation, Problem } from "./api.js";
import { asCsv, drawCharts, fitWidths } from "./charts.js";
import { byId, element, save } from "./dom.js";
import { Form } from "./form.js";
import { buildNavigation, rememberAddress, showPlace, VIEWS } from "./navigation.js";
import { fitWarnings } from "./parts/channel.js";
import { acceptedText, warningItem } from "./parts/doubts.js";
import { presetMenu, showMatchingPreset } from "./presets.js";
import { capitalised } from "./wording.js";

const TYPING_PAUSE_MS = 250;
let name, form, shownCurl, running, timer, retry;

function open() {
  const address = parseAddress(location.hash);
  name = Object.hasOwn(VIEWS, address.view) ? address.view : undefined;
  const view = VIEWS[name];
  showPlace(name);
  scrollTo(0, 0);
  document.title = view ? `${view.title} · fadestat` : "fadestat";
  if (!view) return stop();
  byId("question").textContent = view.question;
  form = new Form(byId("fields"), view.groups);
  form.write(address.texts);
  const choose = (texts) => {
    form.write(form.withPreset(texts));
    redraw();
  };
  if (view.presets) byId("fields").prepend(presetMenu(view.presets, choose));
  view.prepare?.(form, startAfresh, download);
  byId("fields").scrollTop = byId("output").scrollTop = 0;
  startAfresh();
}

// For another view or another file, where the last answer would mislead even when dimmed.
function startAfresh() {
  show({ verdict: {}, charts: [] }, null);
  redraw();
}

function stop() {
  clearTimeout(timer);
  running?.abort();
  byId("output").ariaBusy = "false";
}

function beginChange() {
  stop();
  form.showWhatApplies();
  byId("output").ariaBusy = "true";
  byId("status").textContent = "Computing…";
  byId("curl").hidden = byId("progress").hidden = byId("retry").hidden = true;
  for (const button of [byId("copy-curl"), ...byId("downloads").children]) button.disabled = true;
  for (const id of ["verdict", "results", "warnings"]) byId(id).classList.add("stale");
  byId("actions").inert = true;
}

async function redraw() {
  beginChange();
  const view = VIEWS[name];
  const { signal } = (running = new AbortController());
  rememberAddress(name, form.changedTexts());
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
    if (!signal.aborted) faults = faultsOf(error, redraw);
  }
  if (signal.aborted) return;
  byId("failure").textContent = [...new Set(faults)].join(" ");
  byId("status").textContent = "";
  byId("progress").hidden = true;
  byId("output").ariaBusy = "false";
}

function show(picture, conversation) {
  const warnings = [...(conversation?.warnings ?? [])].map(([message, doubt]) => warningItem(form, message, doubt));
  byId("warnings").replaceChildren(...warnings);
  byId("warnings").classList.remove("stale");
  byId("warned").textContent = warnings.length ? `⚠ ${warnings.length} warning${warnings.length > 1 ? "s" : ""}` : "";
  if (picture.verdict) {
    byId("verdict").className = picture.verdict.tone ?? "";
    byId("headline").textContent = capitalised(picture.verdict.text ?? "");
    byId("assumptions").textContent = picture.verdict.assumptions ? `${picture.verdict.assumptions}${acceptedText(form)}` : "";
  }
  if ("progress" in picture) {
    Object.assign(byId("progress"), { value: picture.progress, hidden: false });
    byId("status").textContent = `Computing… ${Math.floor(100 * picture.progress)} %`;
  }
  if (!picture.charts) return null;
  shownCurl = conversation?.curl;
  byId("results").classList.remove("stale");
  const focused = document.activeElement.id;
  for (const id of ["summary", "details", "actions"]) byId(id).replaceChildren(...(picture[id] ?? []));
  if (focused) byId(focused)?.focus({ preventScroll: true }); // a menu in a table has just been replaced
  byId("actions").inert = false;
  byId("copy-curl").disabled = !shownCurl;
  byId("downloads").replaceChildren(...downloadButtons(picture));
  return drawCharts(byId("charts"), picture.charts);
}

function downloadButtons({ downloads, charts, rows }) {
  const csv = { label: "Download CSV", run: () => [new Blob(["\ufeff", asCsv(charts, rows)], { type: "text/csv" }), `fadestat-${name}.csv`] };
  const disabled = !(downloads || rows || charts.length);
  return (downloads ?? [csv]).map(({ label, run }, index) => element("button", { type: "button", id: `download${index || ""}`, disabled, onclick: () => download(run) }, label));
}

// Unless the input is at fault, `again` is offered.
function faultsOf(error, again) {
  retry = again;
  byId("retry").hidden = [401, 413, 422].includes(error.status);
  if (!(error instanceof Problem)) return [`No answer could be drawn: ${error.message}`];
  if (error.status !== 401) return error.errors.map((each) => form.showError(each));
  byId("key-form").hidden = false;
  byId("key-error").textContent = apiKey.get() ? "That key was refused." : "";
  byId("key").focus();
  return [];
}

async function copyCurl() {
  const box = Object.assign(byId("curl"), { value: shownCurl, hidden: false });
  try {
    await navigator.clipboard.writeText(shownCurl);
    byId("status").textContent = "Copied.";
  } catch {
    box.select(); // browsers give no clipboard to a page served over plain HTTP from another host
    byId("status").textContent = "Press Ctrl+C to copy.";
  }
}

async function download(run) {
  byId("status").textContent = "Preparing the file…";
  byId("failure").textContent = "";
  byId("retry").hidden = true;
  try {
    save(...(await run()));
  } catch (error) {
    if (error.name !== "AbortError") byId("failure").textContent = faultsOf(error, () => download(run)).join(" ");
  }
  byId("status").textContent = "";
}

buildNavigation();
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
byId("retry").addEventListener("click", () => retry());
byId("warned").addEventListener("click", () => byId("warnings").scrollIntoView());
addEventListener("hashchange", open);
new ResizeObserver(() => fitWidths(byId("charts"))).observe(byId("charts"));
open();
