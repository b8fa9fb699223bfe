// Movements as a table and as arrows on the camera's view, and the heat map of the same range.
import { call, cameraPath, withQuery } from "../api.js";
import { byId } from "../dom.js";
import { LABELS } from "../words.js";
import { addUp } from "./ask.js";
import { periodName } from "./chart.js";
import { figure, showFolded, showTable } from "./table.js";

const HEAT_MS = 60000;
const shown = { camera: null, diagram: null, heat: null, heatUntil: 0 };

function showPicture(id, blob) {
  URL.revokeObjectURL(byId(id).src);
  byId(id).hidden = !blob;
  if (blob) byId(id).src = URL.createObjectURL(blob);
}

const fetched = async (path) => (await call(path)).blob();

/** Without `query.camera`, it asks for one. */
export async function showSite(query, timeZone, isWanted) {
  byId("site").hidden = !query.camera;
  byId("no-site").hidden = Boolean(query.camera);
  if (!query.camera) return;
  if (shown.camera !== query.camera) showPicture("site-picture", await fetched(cameraPath(query.camera, "view.jpg")).catch(() => null));
  shown.camera = query.camera;
  const heat = byId("show-heat").checked && withQuery("api/heat.png", query);
  if (heat !== shown.heat || performance.now() > shown.heatUntil) {
    showPicture("site-heat", heat && await fetched(heat));
    Object.assign(shown, { heat, heatUntil: performance.now() + HEAT_MS });
  }
  const answer = await addUp("api/movements", query, isWanted);
  if (!answer) return;
  const { labels, movements, periods, diagram } = answer;
  if (diagram !== shown.diagram) showPicture("site-diagram", diagram && new Blob([diagram], { type: "image/svg+xml" }));
  shown.diagram = diagram;
  const sum = (of) => figure(movements.reduce((all, row) => all + of(row), 0));
  const rows = movements.map((row) => [row.name, ...row.labels.map(figure), figure(row.total)]);
  const all = ["All", ...labels.map((_, index) => sum((row) => row.labels[index])), sum((row) => row.total)];
  showTable(byId("movements"), ["Movement", ...labels.map((label) => LABELS[label]), "Total"], rows.length ? [...rows, all] : [],
    "With a line across each way in and out, this shows who went from which to which.");
  byId("movements-csv").hidden = byId("movement-periods").hidden = !rows.length;
  showFolded(byId("movement-periods"), ["From", ...movements.map((row) => row.name)], () =>
    periods.map(({ start, counts }) => [periodName(start, query.every, timeZone), ...counts.map(figure)]));
}
