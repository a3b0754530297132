// Requests to the console. Nothing here repeats one.

import { token } from "./token.js";

const PATIENCE_MS = 30_000;

/** No answer came, so a change that was asked for may or may not have been made. */
export class Unreachable extends Error {}

class Refused extends Error {
  constructor(answer, status) {
    super(answer?.error ?? `the console answered ${status}`);
    this.needsConfirmation = Boolean(answer?.needs_confirmation);
  }
}

export function address(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== null);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

export const get = (path, query, patience_ms) =>
  request("GET", address(path, query), null, patience_ms);
export const post = (path, body = {}) => request("POST", path, JSON.stringify(body));
export const remove = (path) => request("DELETE", path, null);

async function request(method, url, body, patience_ms = PATIENCE_MS) {
  const headers = {};
  if (token()) headers.Authorization = `Bearer ${token()}`;
  if (body) headers["Content-Type"] = "application/json";
  let response, text;
  try {
    response = await fetch(url, {
      method,
      headers,
      body,
      signal: AbortSignal.timeout(patience_ms),
    });
    text = await response.text();
  } catch {
    throw new Unreachable("No answer came. It may have been done: look before you try again.");
  }
  const answer = response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : null;
  if (!response.ok) throw new Refused(answer, response.status);
  return answer;
}
