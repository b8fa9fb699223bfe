// Elements are built here and never from markup, so that a name can only ever be text.

export const byId = (id) => document.getElementById(id);

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(element.style, value);
    else if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== undefined) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

/** Rebuilds children only when `data` has changed, so that a press or the focus is not lost to a refresh. */
export function refill(element, data, build) {
  const key = JSON.stringify(data);
  if (element.builtFrom === key) return;
  element.builtFrom = key;
  const focused = [...element.querySelectorAll("button")].indexOf(document.activeElement);
  element.replaceChildren(...build().flat());
  element.querySelectorAll("button")[focused]?.focus({ preventScroll: true });
}

/** Shows an element with this text, or hides it if there is none. */
export function say(element, text) {
  element.hidden = !text;
  if (text && element.textContent !== text) element.textContent = text;
}

let toastTimer;

export function toast(message) {
  say(byId("toast"), message);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => say(byId("toast"), ""), 8000);
}

/** Resolves with the form's values, or with null if the dialog was dismissed. */
export function ask(dialog) {
  const form = dialog.querySelector("form");
  form.reset();
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    const answer = () => resolve(dialog.returnValue === "ok" ? Object.fromEntries(new FormData(form)) : null);
    dialog.addEventListener("close", answer, { once: true });
  });
}

export const sleep = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

/** A page in the background asks the board for nothing. */
export async function untilVisible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}
