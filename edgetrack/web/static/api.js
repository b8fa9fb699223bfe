// Calls to the daemon. Paths are relative, so the page also works under a reverse proxy's prefix.
import { ask, byId, html } from "./dom.js";

const [TOKEN, SETTINGS_TOKEN] = ["edgetrack-token", "edgetrack-settings-token"];
const TIMEOUT_MS = 20000;
const DOWNLOAD_TIMEOUT_MS = 600000;
let login = null;

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const cameraPath = (camera, rest) => `api/cameras/${encodeURIComponent(camera)}/${rest}`;

export const getJson = async (path) => (await call(path)).json();

/** The path with those of the values that are set as its query. */
export const withQuery = (path, values) => `${path}?${new URLSearchParams(Object.entries(values).filter(([, value]) => value))}`;

/** Takes the cookie with which `<img>` and `<video>` may load pictures and clips. */
export const openMedia = () => call("media/pass");

/** Without a value, the token is forgotten. */
export const keepSettingsToken = (token) => (token ? localStorage.setItem(SETTINGS_TOKEN, token.trim()) : localStorage.removeItem(SETTINGS_TOKEN));

export async function signOut() {
  await call("media/pass?end=1").catch(() => {});
  for (const key of [TOKEN, SETTINGS_TOKEN]) localStorage.removeItem(key);
  location.reload();
}

/** Saves an answer under the name that the daemon gives it. A plain link could not carry the token. */
export async function download(path) {
  const response = await call(path, "GET", undefined, DOWNLOAD_TIMEOUT_MS);
  const href = URL.createObjectURL(await response.blob());
  html("a", { href, download: response.headers.get("Content-Disposition").match(/filename="?([^";]+)/)[1] }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export async function call(path, method = "GET", body = undefined, timeoutMs = TIMEOUT_MS) {
  const isSettings = path.startsWith("api/settings"); // that view asks for its token itself
  for (;;) {
    const token = localStorage.getItem(isSettings ? SETTINGS_TOKEN : TOKEN);
    const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...(body && { "Content-Type": "application/json" }) };
    const options = { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(timeoutMs) };
    const response = await fetch(path, options).catch(() => {
      throw new Refusal(0, "edgetrack does not answer");
    });
    if (response.ok) return response;
    if (response.status !== 401 || isSettings) {
      const answer = await response.json().catch(() => ({ error: `the server answered ${response.status}` }));
      throw new Refusal(response.status, answer.error);
    }
    if (token === localStorage.getItem(TOKEN)) await (login ??= askForToken(token !== null));
  }
}

async function askForToken(wasRefused) {
  byId("login-problem").hidden = !wasRefused;
  const answer = await ask(byId("login"));
  if (answer) localStorage.setItem(TOKEN, answer.token.trim());
  login = null;
}
