// Puts the page together, and keeps the view that is shown up to date.
import { address } from "./address.js";
import { getJson, signOut } from "./api.js";
import { Counts } from "./counts/counts.js";
import { byId, say, sleep, untilVisible } from "./dom.js";
import { showHeader } from "./health.js";
import { Live } from "./live/live.js";
import { Review } from "./review/review.js";
import { Settings } from "./settings/settings.js";
import { useTimeZone, useUnits } from "./words.js";

const REFRESH_S = 1;
const SILENCE_MS = 3000; // after this long without an answer, the page says that it may be out of date

/** Calls `refresh` again and again while the page is visible. Returns a function that brings the next call forward. */
function repeat(refresh) {
  let hurry = () => {};
  (async () => {
    for (;;) {
      await untilVisible();
      const hurried = new Promise((resolve) => (hurry = resolve));
      await refresh();
      await Promise.race([hurried, sleep(REFRESH_S)]);
    }
  })();
  return () => hurry();
}

const problems = { status: "", view: "" };
const page = { status: null, refresh: () => [refreshStatus(), refreshView()] };
const views = { live: new Live(page), review: new Review(page), counts: new Counts(page), settings: new Settings(page) };

function shownView() {
  const { view, clip, visit } = address();
  const hasCameras = page.status.cameras.length > 0;
  if (view === "counts" || view === "settings") return view;
  if (!hasCameras && page.status.has_settings && view !== "review" && !clip && !visit) return "settings";
  return view === "review" || clip || visit || !hasCameras ? "review" : "live";
}

function showProblems() {
  say(byId("unreachable"), problems.status ? `${problems.status}; what you see may be out of date. Trying again…` : problems.view);
  document.body.classList.toggle("out-of-date", Boolean(problems.status));
}

function show() {
  const shown = shownView();
  for (const name of Object.keys(views)) {
    byId(name).hidden = name !== shown;
    byId(`tab-${name}`).ariaCurrent = name === shown ? "page" : null;
  }
  byId("tab-live").hidden = !page.status.cameras.length;
  byId("tab-settings").hidden = !page.status.config_file;
  document.body.classList.toggle("read-only", !page.status.may_write);
  if (shown !== "review") views.review.leave();
  if (shown !== "settings") views.settings.leave();
  views.live.show(shown === "live");
  showHeader(page.status, shown === "live" ? views.live.camera.name : null);
}

// The status has a loop of its own, so that a slow query of the history is not taken for a daemon that hangs.
const refreshStatus = repeat(async () => {
  const silence = setTimeout(() => {
    if (byId("login").open) return;
    problems.status = "edgetrack does not answer";
    showProblems();
  }, SILENCE_MS);
  const isFirst = !page.status;
  try {
    page.status = await getJson("api/status");
    useTimeZone(page.status.browser_timezone);
    useUnits(page.status.units);
    problems.status = "";
    show();
    if (isFirst) refreshView();
  } catch (error) {
    problems.status = error.message;
  }
  clearTimeout(silence);
  showProblems();
});

const refreshView = repeat(async () => {
  if (!page.status) return;
  problems.view = await views[shownView()].refresh().then(() => "", (error) => error.message);
  showProblems();
});

byId("sign-out").addEventListener("click", signOut);
addEventListener("hashchange", () => {
  if (page.status) show();
  refreshView();
});
