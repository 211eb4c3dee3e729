// Calls to the engine, with the token if it needs one.

import { find } from "./dom.js";

const timeoutMs = 4000;

// A request that failed. Its status is 0 if no answer came.
export class RequestError extends Error {
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }
}

async function request(path, read, options = {}) {
  const headers = { ...options.headers };
  if (sessionStorage.token) headers.Authorization = `Bearer ${sessionStorage.token}`;
  try {
    const response = await fetch(`api/${path}`, { ...options, headers, signal: AbortSignal.timeout(timeoutMs) });
    if (response.ok) return await read(response);
    const answer = await response.json().catch(() => ({}));
    throw new RequestError(answer.error ?? response.statusText, response.status);
  } catch (error) {
    throw error instanceof RequestError ? error : new RequestError("the engine does not answer");
  }
}

export const get = (path, query = {}) => request(`${path}?${new URLSearchParams(query)}`, (response) => response.json());

export const alertsAsCSV = () => request("alerts?format=csv", (response) => response.blob());

export const acknowledge = (id, by) => request(`alerts/${encodeURIComponent(id)}/acknowledge`, () => {}, {
  method: "POST",
  headers: { "Content-Type": "application/json" },
  body: JSON.stringify({ by }),
});

// Takes the token from an address that ends in #token=..., for a screen without a keyboard.
export function adoptToken() {
  const token = location.hash.match(/^#token=(.+)/)?.[1];
  if (!token) return;
  sessionStorage.token = new URLSearchParams(`token=${token.replaceAll("+", "%2B")}`).get("token");
  history.replaceState(null, "", "#ward");
}

export function askForToken() {
  const dialog = find("#sign-in");
  if (dialog.open) return;
  const input = find("input", dialog);
  find("p", dialog).textContent = sessionStorage.token ? "That token was refused." : "";
  sessionStorage.removeItem("token");
  dialog.onsubmit = (event) => {
    event.preventDefault();
    sessionStorage.token = input.value.trim();
    input.value = "";
    dialog.close();
  };
  dialog.showModal();
}
