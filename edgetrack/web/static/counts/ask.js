// Asks for figures that may take long to add up. The board works only while it is asked, so to stop asking stops it.
import { getJson, withQuery } from "../api.js";

/** Calls `show` with each answer, of which the last has `done` 1. Returns that one, or null once it is not wanted. */
export async function addUp(path, query, isWanted, show = () => {}) {
  const address = withQuery(path, { ...query, job: Math.random().toString(36).slice(2) });
  for (;;) {
    const answer = await getJson(address);
    if (!isWanted()) return null;
    show(answer);
    if (answer.done === 1) return answer;
  }
}

export const shapePath = (...names) => names.map(encodeURIComponent).join("/");
