// While a line or zone is in hand in Live: what it would have counted, over the paths of the past.
import { call } from "../api.js";
import { byId, confirmed, html, onClick, refill, sleep, toast } from "../dom.js";
import { counted, duration } from "../words.js";
import { shapePath } from "./ask.js";
import { figure } from "./table.js";

const SETTLE_S = 0.15;
const DAYS = [[1, "day"], [7, "7 days"], [30, "30 days"], [36500, "all that is stored"]];
const COLORS = { in: "#22d3ee", out: "#fb923c", visits: "#c4b5fd", null: "#ffffff" };
const LEAST_POINTS = { line: 2, zone: 3 };
let inHand = null; // the `camera`, the `shape`, and whether it `isMoving`
let days = 1;
let turn = 0; // rises with each question, so that an older one stops

document.addEventListener("shape", ({ detail }) => {
  inHand = detail.shape?.points.length >= LEAST_POINTS[detail.shape?.kind] ? detail : null;
  preview();
});

/** Gives each part's answer, with the `counts` and `watched_s` so far. */
async function* parts(path, { shape: { name, points, settings } }) {
  const sums = { counts: {}, watched_s: 0 };
  for (let next; next !== null;) {
    const answer = await (await call(path, "POST", { name, shape: { ...settings, points }, days, next })).json();
    for (const [key, count] of Object.entries(answer.counts ?? {})) sums.counts[key] = (sums.counts[key] ?? 0) + count;
    sums.watched_s += answer.watched_s;
    yield { ...answer, ...sums };
    ({ next } = answer);
  }
}

let asking = Promise.resolve(); // one question at a time, however fast the shape moves

async function preview() {
  const own = ++turn;
  if (!inHand) return show(null);
  if (byId("recount")) byId("recount").ariaBusy = true;
  await asking;
  if (own !== turn) return;
  asking = (async (subject) => {
    let paths = [];
    for await (const answer of parts(`api/ask/recount/${shapePath(subject.camera, subject.shape.kind)}`, subject)) {
      paths = answer.paths?.length ? answer.paths : paths;
      if (inHand && (own === turn || inHand.isMoving)) show({ ...answer, paths });
      if (own !== turn) break;
    }
  })(inHand).catch((error) => own === turn && show({ problem: error.message })).then(() => sleep(SETTLE_S));
}

function wordsFor({ counts, watched_s: watched, done }) {
  const found = inHand.shape.kind === "line" ? `${figure(counts.in ?? 0)} in, ${figure(counts.out ?? 0)} out` : counted(counts.visits ?? 0, "visit");
  return watched || done < 1 ? `${found}, over ${duration(watched)}${done < 1 ? " so far" : ""}` : "No paths are stored yet";
}

function show(answer) {
  const words = answer && (answer.problem ?? wordsFor(answer));
  paint(answer?.paths ?? [], inHand?.isMoving && answer?.watched_s ? `Would have counted ${words}` : "");
  const canApply = Boolean(answer?.watched_s && inHand.shape.name && !inHand.isMoving);
  refill(byId("shape-preview"), [words, canApply, answer?.is_recounted, days], () => [answer && html("div", { id: "recount" },
    html("label", {}, "Would have counted, in the last",
      html("select", { onchange: ({ target }) => preview((days = Number(target.value))) },
        DAYS.map(([value, name]) => html("option", { value, selected: value === days || undefined }, name)))),
    html("p", { id: "recount-figures", "aria-live": "polite" }, words),
    html("div", { class: "actions writes" },
      canApply && onClick(html("button", { id: "apply-recount" }, "Apply to that past"), apply),
      answer.is_recounted && onClick(html("button", { id: "undo-recount" }, "Undo the recount"), undo)))]);
  if (byId("recount")) byId("recount").ariaBusy = answer.done < 1 || null;
}

function paint(paths, words) {
  const canvas = byId("underlay");
  const { width, height } = canvas.getBoundingClientRect();
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  for (const [hit, places] of paths) {
    Object.assign(pen, { strokeStyle: COLORS[hit], globalAlpha: (hit ? 1 : 0.5) * Math.max(0.3, 1 - paths.length / 100), lineWidth: hit ? 1.5 : 1 });
    pen.stroke(new Path2D(`M${places.map(([x, y]) => [x * width, y * height]).join("L")}`));
  }
  // The panel is out of sight while a shape is first drawn, and on a phone.
  Object.assign(pen, { font: "600 14px system-ui", globalAlpha: 1, fillStyle: "#000b" });
  if (words) pen.fillRect(6, height - 32, pen.measureText(words).width + 16, 26);
  pen.fillStyle = "#fff";
  pen.fillText(words, 14, height - 14);
}

const pathOf = ({ camera, shape }) => `api/recount/${shapePath(camera, shape.kind, shape.name)}`;

async function apply({ target }) {
  const subject = inHand;
  const words = "Counts and reports will show these figures for that time, marked as recounted. The earlier counts are kept, and Undo brings them back.";
  if (!(await confirmed({ title: `Recount ${subject.shape.name}?`, words, yes: "Apply" }))) return;
  target.ariaBusy = true;
  try {
    for await (const { done } of parts(pathOf(subject), subject)) target.textContent = `Applying: ${Math.floor(100 * done)}%`;
    toast(`${subject.shape.name} is recounted.`, "good");
  } finally {
    Object.assign(target, { ariaBusy: null, textContent: "Apply to that past" });
    preview();
  }
}

async function undo() {
  await call(pathOf(inHand), "DELETE");
  preview();
}
