// The user's link follows them through the views that have `followsLink`. A view's fields with `isOwn` stay behind.
import { addressWith, tabOf } from "./addresses.js";
import { refreshShortcuts, VIEWS } from "./navigation.js";
import { listText } from "./numbers.js";

const FOLLOWERS = Object.keys(VIEWS).filter((view) => VIEWS[view].followsLink);
const fieldsOf = (view) => Object.values(VIEWS[view].groups).flat();
const handedOn = new Map(); // by view, what was last found for it
let link; // its texts, once the user has left a view's first preset

function retarget(view, texts) {
  tabOf(view).href = addressWith(view, texts);
  refreshShortcuts();
}

function sharedBy(view, texts) {
  const shared = fieldsOf(view).filter(({ name, isOwn, ofFile }) => name in texts && !isOwn && !ofFile);
  return Object.fromEntries(shared.map(({ name }) => [name, texts[name]]));
}

export function shareLink(view, texts, isUntouched) {
  if (!FOLLOWERS.includes(view) || (isUntouched && !link)) return;
  // A view with no path loss cannot end a fit, whose path loss the others may still have.
  const keepsFit = !("loss" in texts) && !texts.fit_file;
  link = { ...link, ...Object.fromEntries(Object.entries(sharedBy(view, texts)).filter(([name]) => !(keepsFit && name.startsWith("fit_")))) };
  for (const other of FOLLOWERS.filter((each) => each !== view)) retarget(other, sharedBy(other, link));
}

// What a view has found for others, such as its margin. Until that changes, they keep what the user has typed there since.
export function handOn(textsByView) {
  for (const [view, texts] of Object.entries(textsByView)) {
    if (texts && handedOn.get(view) !== JSON.stringify(texts)) retarget(view, texts);
    handedOn.set(view, JSON.stringify(texts));
  }
}

// By field, what a link may have that some view has no room for, and the text that means none.
const EXTRAS = {
  site_count: ["further sites", "1"], independent_attempts: ["repeated tries", "1"], shadowing_sigma_db: ["shadowing", "0"], interferers: ["interferers"],
  profile: ["delay profile"], target_margin_db: ["least margin"], max_eirp_dbm: ["EIRP limit"], places: ["share of places"],
};

export function leftOutWarnings(view) {
  const leftOut = (VIEWS[view].leavesOut ?? []).filter((name) => link?.[name]?.trim() && link[name].trim() !== EXTRAS[name][1]);
  return leftOut.length ? [{ message: `This answer is without your link's ${listText(leftOut.map((name) => EXTRAS[name][0]))}.` }] : [];
}
