// One sampled minute after another, as a time slice on which the user marks the mistakes by tap or key.
import { call } from "../api.js";
import { byId, onClick, svg, toast } from "../dom.js";
import { LABELS, moment } from "../words.js";

const dialog = byId("marking");
const slice = byId("slice");
const [PX_PER_S, HEIGHT, MARGIN] = [25, 96, 4]; // the first two are the picture's own
const ZOOM = 2.2; // at least, so that a shape is large enough for a finger
const REACH_PX = 14;
const NEXT_VERDICT = { right: "wrong", wrong: "misnamed", misnamed: "right" };
let check = null; // the `path`, the `line`, the `samples`, and of the one at `index` its `picture`, `marks` and `chosen` mark

/** Resolves when the dialog is closed. Each minute's marks are saved as it is left. */
export async function markSamples(path, line, samples) {
  check = { path, line, samples };
  await open(Math.max(samples.findIndex(({ counted }) => counted === null), 0));
  dialog.showModal();
  draw();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  URL.revokeObjectURL(check.picture);
  if (check.isChanged) await save();
}

async function open(index) {
  const sample = check.samples[index];
  const picture = URL.createObjectURL(await (await call(`${check.path}/samples/${sample.picture}`)).blob());
  URL.revokeObjectURL(check.picture);
  const verdict = (place) => ["wrong", "misnamed"].find((kind) => sample[kind].includes(place)) ?? "right";
  const marks = [...sample.crossings.map((crossing, place) => ({ ...crossing, place, verdict: verdict(place) })), ...sample.missed.map(([s, along]) => ({ s, along, verdict: "missed" }))];
  Object.assign(check, { index, sample, picture, marks, chosen: null });
  slice.scrollTop = 0;
}

async function save() {
  const judged = (verdict) => check.marks.filter((mark) => mark.verdict === verdict);
  const places = (verdict) => judged(verdict).map(({ place }) => place);
  const marks = { wrong: places("wrong"), misnamed: places("misnamed"), missed: judged("missed").map(({ s, along }) => [s, along]) };
  await call(`${check.path}/samples/${check.sample.picture}`, "PUT", marks);
  Object.assign(check.sample, marks);
  check.isChanged = false;
}

async function leave(step) {
  if (dialog.ariaBusy) return;
  dialog.ariaBusy = true;
  try {
    await save();
    if (check.samples[check.index + step]) return draw(await open(check.index + step));
    await call(`${check.path}/finish`, "POST", {});
    dialog.close();
    toast("The check is done, and its pictures are deleted. The accuracy is shown above the chart.", "good");
  } finally {
    dialog.ariaBusy = null;
  }
}

function draw() {
  const { line, samples, index, sample, marks, picture } = check;
  const columns = Math.round(sample.duration_s * PX_PER_S);
  const rowCount = Math.ceil((columns * ZOOM) / slice.clientWidth);
  const across = rowCount > 1 ? columns / rowCount : slice.clientWidth / ZOOM;
  marks.sort((a, b) => a.s - b.s);
  const xOf = ({ s }) => Math.min(Math.max(s * PX_PER_S, 2), columns - 2);
  slice.replaceChildren(...Array.from({ length: rowCount }, (_, row) => {
    const left = row * across;
    const own = marks.filter((mark) => xOf(mark) >= left && xOf(mark) < left + across);
    const tapped = ({ clientX, clientY, currentTarget }) => {
      const toRow = currentTarget.getScreenCTM().inverse();
      const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(toRow);
      const distance = (mark) => Math.hypot(xOf(mark) - x, mark.along * HEIGHT - y) / toRow.a;
      const [near] = own.filter((mark) => distance(mark) < REACH_PX).sort((a, b) => distance(a) - distance(b));
      if (near) judge(near, NEXT_VERDICT[near.verdict]);
      else if (x < columns) addMissed(x / PX_PER_S, Math.min(Math.max(y / HEIGHT, 0), 1));
    };
    return svg("svg", { viewBox: `${left} ${-MARGIN} ${across} ${HEIGHT + 2 * MARGIN}`, onclick: tapped },
      svg("image", { href: picture, width: columns, height: HEIGHT }),
      own.map((mark) => drawMark(mark, xOf(mark), Math.min(Math.max(xOf(mark), left + 10), left + across - 10))));
  }));
  const count = (verdict) => marks.filter((mark) => mark.verdict === verdict).length;
  byId("marking-title").textContent = `${line}: minute ${index + 1} of ${samples.length}, ${moment(sample.at)}`;
  byId("marking-sums").textContent = `${sample.crossings.length} counted, ${count("wrong")} wrongly, ${count("missed")} missed, ${count("misnamed")} named wrongly`;
  byId("marking-back").disabled = !index;
  byId("marking-next").textContent = index + 1 < samples.length ? "Next minute" : "Finish";
}

function drawMark(mark, x, wordsX) {
  const [y, { verdict }] = [mark.along * HEIGHT, mark];
  const words = [mark.direction, verdict === "right" ? LABELS[mark.label].split(" ")[0].toLowerCase() : verdict].filter(Boolean).join(" ");
  return svg("g", { class: `mark ${verdict}${mark === check.chosen ? " chosen" : ""}` },
    svg("circle", { cx: x, cy: y, r: 2.5 }),
    svg("text", { x: wordsX, y: y > HEIGHT - 8 ? y - 4 : y + 7.5 }, words));
}

/** With no verdict, a missed mark is taken away. */
function judge(mark, verdict) {
  if (verdict) mark.verdict = verdict;
  else check.marks = check.marks.filter((other) => other !== mark);
  Object.assign(check, { chosen: verdict ? mark : null, isChanged: true });
  draw();
}

function addMissed(s, along) {
  check.marks.push({ s: Math.min(Math.max(s, 0), check.sample.duration_s), along });
  judge(check.marks.at(-1), "missed");
}

dialog.addEventListener("keydown", (event) => {
  const { marks, chosen } = check;
  const toggle = (verdict) => chosen?.direction && judge(chosen, chosen.verdict === verdict ? "right" : verdict);
  const move = (step) => {
    check.chosen = marks[chosen ? marks.indexOf(chosen) + step : 0] ?? chosen;
    draw();
    slice.querySelector(".chosen")?.scrollIntoView({ block: "nearest" });
  };
  const action = {
    arrowleft: () => move(-1),
    arrowright: () => move(1),
    w: () => toggle("wrong"),
    n: () => toggle("misnamed"),
    m: () => addMissed((chosen?.s ?? 0) + 0.5, 0.5),
    delete: () => chosen && judge(chosen, chosen.direction && "right"),
    enter: event.target.matches("button") ? null : () => byId("marking-next").click(),
  }[event.key.toLowerCase()];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});
onClick(byId("marking-back"), () => leave(-1));
onClick(byId("marking-next"), () => leave(1).then(() => slice.focus()));
onClick(byId("marking-close"), () => dialog.close());
addEventListener("resize", () => dialog.open && draw());
