// Ties the address, the form and the results together.
// A view has a title, a question, groups of fields, perhaps presets and prepare(), and draw(), which yields ever fuller
// pictures. A picture brings any of: verdict { text, tone, assumptions }, progress (0 to 1), and with `charts`, a summary
// above them, details below, actions, and rows for the CSV. Its own [{ label, run }] are `downloads`, or `moreDownloads` beside the CSV.
// following.js says what a view's `followsLink` and `leavesOut` are, and a picture's `handsOn`.
import { parseAddress } from "./addresses.js";
import { apiKey, Conversation, Problem } from "./api.js";
import { asCsv, drawCharts, fitWidths } from "./charts.js";
import { byId, element, save } from "./dom.js";
import { handOn, leftOutWarnings, shareLink } from "./following.js";
import { Form } from "./form.js";
import { buildNavigation, rememberAddress, showPlace, VIEWS } from "./navigation.js";
import { acceptedText, warningItem } from "./parts/doubts.js";
import { fitWarnings } from "./parts/fitted.js";
import { firstPreset, presetMenu, showMatchingPreset } from "./presets.js";
import { capitalised } from "./wording.js";

const TYPING_PAUSE_MS = 250;
let name, form, conversation, shownCurl, running, timer, retry;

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
    history.pushState(null, "", location.hash); // so that Back brings the user's own values back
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
  conversation = null;
  show({ verdict: {}, charts: [] });
  redraw();
}

function stop() {
  clearTimeout(timer);
  running?.abort();
  showWork("");
  byId("output").ariaBusy = "false";
}

function showWork(text) {
  byId("status").textContent = text;
  byId("cancel").hidden = !text;
  byId("progress").hidden = true;
}

// The server stops when its caller hangs up. What is drawn already can still be downloaded.
function cancel() {
  stop();
  running = new AbortController();
  if (conversation) conversation.signal = running.signal;
  byId("status").textContent = "Cancelled.";
  byId("retry").hidden = false;
}

function beginChange() {
  stop();
  form.showWhatApplies();
  byId("output").ariaBusy = "true";
  showWork("Computing…");
  retry = redraw;
  byId("curl").hidden = byId("retry").hidden = true;
  for (const button of [byId("copy-curl"), ...byId("downloads").children]) button.disabled = true;
  for (const id of ["verdict", "results", "warnings"]) byId(id).classList.add("stale");
  byId("actions").inert = true;
}

async function redraw() {
  beginChange();
  const view = VIEWS[name];
  const { signal } = (running = new AbortController());
  rememberAddress(name, form.changedTexts());
  shareLink(name, form.texts(), form.holds(firstPreset(view.presets)));
  if (view.presets) showMatchingPreset(view.presets, form);
  byId("failure").textContent = "";
  let { values, faults } = form.read();
  try {
    conversation = new Conversation(signal, [...fitWarnings(values, view.sendsFit), ...leftOutWarnings(name)]);
    for await (const picture of faults.length ? [] : view.draw(values, conversation, form)) {
      if (signal.aborted) return; // a newer change owns the page
      await show(picture);
      if (signal.aborted) return;
    }
  } catch (error) {
    if (!signal.aborted) faults = faultsOf(error);
  }
  if (signal.aborted) return;
  byId("failure").textContent = [...new Set(faults)].join(" ");
  showWork("");
  byId("output").ariaBusy = "false";
}

function show(picture) {
  handOn(picture.handsOn ?? {});
  const warnings = [...(conversation?.warnings ?? [])].sort(([, first], [, second]) => !first - !second).map(([message, doubt]) => warningItem(form, message, doubt));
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

function downloadButtons({ downloads, moreDownloads = [], charts, rows }) {
  const csv = { label: "Download CSV", run: () => [new Blob(["\ufeff", asCsv(charts, rows)], { type: "text/csv" }), `fadestat-${name}.csv`] };
  const disabled = !(downloads || rows || charts.length);
  return (downloads ?? [csv, ...moreDownloads]).map(({ label, run }, index) => element("button", { type: "button", id: `download${index || ""}`, disabled, onclick: () => download(run) }, label));
}

// Unless the input is at fault, it can be tried again.
function faultsOf(error) {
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
  const wasComputing = byId("output").ariaBusy === "true";
  showWork("Preparing the file…");
  if (!wasComputing) retry = () => download(run);
  byId("failure").textContent = "";
  byId("retry").hidden = true;
  try {
    save(...(await run()));
  } catch (error) {
    if (error.name === "AbortError") return;
    byId("failure").textContent = faultsOf(error).join(" ");
  }
  showWork(byId("output").ariaBusy === "true" ? "Computing…" : "");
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
byId("cancel").addEventListener("click", cancel);
byId("retry").addEventListener("click", () => retry());
byId("warned").addEventListener("click", () => byId("warnings").scrollIntoView());
addEventListener("hashchange", open);
new ResizeObserver(() => fitWidths(byId("charts"))).observe(byId("charts"));
open();
