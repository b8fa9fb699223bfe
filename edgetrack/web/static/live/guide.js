// The last step of setting a camera up: what to do with the shapes that its job has given it.
import { address, link } from "../address.js";
import { byId, say } from "../dom.js";

const WORDS = {
  home: "Drag the zone drive onto your own ground, clear of the pavement, and the line path across the way to the door. Black out a neighbour's garden or window with Privacy. Done then leads to the alert for your phone.",
  shop: "Drag the line entrance across the whole way in, clear of the door's swing. The arrow must point into the shop: if it does not, select the line and swap in and out.",
  street: "Drag the line road across both lanes. For speeds, measure a rectangle on the road and mark its corners with Ground.",
};

export function connectGuide() {
  byId("end-guide").addEventListener("click", () => {
    const { camera, job } = address();
    location.hash = link(job === "home" ? { view: "settings", add: "alerts" } : { camera });
  });
}

export function showGuide() {
  const { job } = address();
  byId("guide").hidden = !Object.hasOwn(WORDS, job);
  say(byId("guide-words"), !byId("guide").hidden && WORDS[job]);
}
