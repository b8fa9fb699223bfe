// Drawing and editing with the keyboard.
import { byId } from "../dom.js";
import { removeSelection } from "./inspector.js";
import { shifted } from "./shapes.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const [STEP, LONG_STEP] = [0.005, 0.05];

export function connectKeys(live) {
  document.addEventListener("keydown", (event) => {
    const isElsewhere = event.target.closest("input, select, dialog");
    if (live.isShown && live.mayDraw && !isElsewhere && press(live, event)) event.preventDefault();
  });
}

/** Returns whether the key did anything. */
function press({ drawing, gestures }, event) {
  const { key, ctrlKey, metaKey, shiftKey } = event;
  const step = ARROWS[key]?.map((sign) => sign * (shiftKey ? LONG_STEP : STEP));
  if (!ctrlKey && !metaKey) {
    if (gestures.tool) return pressWhileDrawing(gestures, event, step);
    return Boolean(drawing.selected) && pressOnShape(drawing, event, step);
  }
  if (key.toLowerCase() === "y" || (key.toLowerCase() === "z" && shiftKey)) drawing.redo();
  else if (key.toLowerCase() === "z") gestures.undo();
  else return false;
  return true;
}

function pressWhileDrawing(gestures, { key, target }, step) {
  const isOnStage = target === byId("stage");
  if (key === "Escape") gestures.choose(null);
  else if (step) gestures.moveCursor(step);
  else if (key === "Enter" && gestures.canFinish && (isOnStage || target === document.body)) gestures.finish();
  else if ((key === " " || key === "Enter") && isOnStage && gestures.cursor) gestures.addCorner(gestures.cursor);
  else if (key === "Backspace" && gestures.corners.length) gestures.undo();
  else return false;
  return true;
}

function pressOnShape(drawing, { key, repeat }, step) {
  const { selected: shape, corner } = drawing;
  if (key === "Escape") drawing.select(null);
  else if (key === "Delete" || key === "Backspace") repeat || removeSelection(drawing); // a held key would go on to the shape
  else if (key === "c" || key === "C") drawing.select(shape.id, corner === shape.points.length - 1 ? null : (corner ?? -1) + 1);
  else if (step) drawing.replace({ ...shape, points: nudged(shape.points, corner, step) });
  else return false;
  return true;
}

function nudged(points, corner, step) {
  if (corner === null) return shifted(points, ...step);
  return points.map((point, index) => (index === corner ? shifted([point], ...step)[0] : point));
}
