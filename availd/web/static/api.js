// URLs are relative, so the page works under any path prefix.

import { queryString } from "./route.js";

export class Refused extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const get = (route, parameters = {}, seconds = 25) => ask(route + queryString(parameters), {}, seconds);

/** An error has `mayBeStored` if the daemon may have acted, and only its answer is missing. */
export function post(route, body) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return ask(route, options, 25).catch((error) => {
    error.mayBeStored = !body.dry_run && !(error.status < 500);
    throw error;
  });
}

async function ask(path, options, seconds) {
  const url = new URL(`api/v1/${path}`, location.href);
  // fetch refuses a URL with a password in it, which is how a wall display may have been signed in.
  url.username = url.password = "";
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(seconds * 1000) });
  if (response.ok) return response.json();
  const answer = await response.json().catch(() => ({}));
  throw new Refused(response.status, answer.error ?? `The server answered ${response.status}.`);
}

let kept = new Map();
let keptFor = null;

/** For the routes of the page, whose answers change only when the daemon refreshes its figures, if it has any. */
export function figures(status, route, parameters) {
  if (status.refreshed_at !== keptFor || !keptFor || !status.ready) [kept, keptFor] = [new Map(), status.refreshed_at];
  const key = route + queryString(parameters);
  if (!kept.has(key)) {
    const answer = get(`page/${route}`, parameters);
    answer.catch(() => kept.delete(key));
    kept.set(key, answer);
  }
  return kept.get(key);
}
