// Puts the page together, and keeps it up to date.
import { call, cameraPath, getJson } from "./api.js";
import { downloadCsv, refreshChart } from "./chart.js";
import { byId, say, sleep, toast, untilVisible } from "./dom.js";
import { Drawing } from "./drawing.js";
import { refreshEvents } from "./events.js";
import { Gestures } from "./gestures.js";
import { showHeader, showSystem } from "./health.js";
import { showInspector } from "./inspector.js";
import { Live } from "./live.js";
import { drawOverlay } from "./overlay.js";
import { connectToolbar, showToolbar } from "./toolbar.js";
import { showTotals } from "./totals.js";

const REFRESH_S = 1;
const CONFIRMATIONS = { reset_counts: "Set every total of this camera to zero? This cannot be undone." };

const page = {
  status: null,
  camera: null, // its part of the status
  drawing: null,
  trackAt: (point) => page.live.trackAt(point),
  render() {
    if (!page.camera) return;
    showHeader(page.status, page.camera.name);
    showToolbar(page);
    drawOverlay(page.drawing, page.gestures, page.camera.rules);
    showInspector(page.drawing);
    showTotals(page.drawing, page.camera.rules);
    showSystem(page.status, page.camera);
  },
};
page.gestures = new Gestures(page);
page.live = new Live(page);

async function refresh() {
  page.status = await getJson("api/status");
  const { cameras } = page.status;
  const camera = (page.camera = cameras.find(({ name }) => `#${name}` === location.hash) ?? cameras[0]);
  if (camera.name !== page.drawing?.camera) {
    page.drawing = new Drawing(camera.name, page.render);
    page.live.watch(camera.name);
    page.gestures.choose(null);
  }
  await page.drawing.follow(camera.revision);
  page.render();
  const lines = camera.rules.totals.map(([name]) => name);
  await Promise.all([refreshEvents(camera.name), refreshChart(camera.name, lines), page.live.refreshHeat(camera.paths)]);
}

let refreshNow = () => {};

async function keepRefreshing() {
  for (;;) {
    await untilVisible();
    const asked = new Promise((resolve) => (refreshNow = resolve));
    const problem = await refresh().then(() => "", (error) => `${error.message}; what you see may be out of date. Trying again…`);
    say(byId("unreachable"), problem);
    await Promise.race([asked, sleep(REFRESH_S)]);
  }
}

async function sendCommand(command) {
  if (command in CONFIRMATIONS && !confirm(CONFIRMATIONS[command])) return;
  await call(cameraPath(page.camera.name, "command"), "POST", { command });
}

function onClick(element, action) {
  element.addEventListener("click", () => action().then(() => refreshNow(), (error) => toast(error.message)));
}

connectToolbar(page);
for (const button of document.querySelectorAll("[data-command]")) onClick(button, () => sendCommand(button.dataset.command));
onClick(byId("csv"), () => downloadCsv(page.camera.name));
byId("views").addEventListener("click", () => refreshNow());
byId("counts").addEventListener("change", () => refreshNow());
addEventListener("hashchange", () => refreshNow());
new ResizeObserver(() => {
  page.live.paint();
  page.render();
}).observe(byId("stage"));
keepRefreshing();
