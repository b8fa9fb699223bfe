// Calls to the daemon. Paths are relative, so the page also works under a reverse proxy's prefix.
import { ask, byId } from "./dom.js";

const TOKEN = "edgetrack-token";
const TIMEOUT_MS = 20000;
let login = null;

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const cameraPath = (camera, rest) => `api/cameras/${encodeURIComponent(camera)}/${rest}`;

export const getJson = async (path) => (await call(path)).json();

export async function call(path, method = "GET", body = undefined) {
  for (;;) {
    const token = localStorage.getItem(TOKEN);
    const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...(body && { "Content-Type": "application/json" }) };
    const options = { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(TIMEOUT_MS) };
    const response = await fetch(path, options).catch(() => {
      throw new Refusal(0, "edgetrack does not answer");
    });
    if (response.ok) return response;
    if (response.status !== 401) {
      const answer = await response.json().catch(() => ({ error: response.statusText }));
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
