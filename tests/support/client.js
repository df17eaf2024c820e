// HTTP calls to one instance of the Worker, as an app would make them.
import assert from "node:assert/strict";
import { lightFetch } from "./light-fetch.js";

export const FRONTEND = { client_id: "frontend", client_secret: "frontend" };
export const ADMIN_CLIENT = { client_id: "admin", client_secret: "admin" };
export const USER = { ...FRONTEND, username: "test@dotkernel.com", password: "dotkernel" };
export const ADMIN = { ...ADMIN_CLIENT, username: "admin", password: "dotadmin" };
export const DEFAULT_ADDRESS = "203.0.113.1";

export class Client {
  /** The instance's own socket: nothing of Miniflare's stands in front of it. */
  url;
  fetch = lightFetch;

  /**
   * Answers `{status, headers, text, body}`, where `body` is the parsed JSON, if any. Options are
   * those of `fetch`, plus `token` (Bearer), `json` or `form` (the body) and `address` (the caller's).
   */
  async call(path, { token, json, form, address = DEFAULT_ADDRESS, ...init } = {}) {
    const headers = new Headers(init.headers);
    let body = init.body;
    if (json !== undefined) {
      body = JSON.stringify(json);
      if (!headers.has("content-type")) headers.set("content-type", "application/json");
    }
    if (form) body = new URLSearchParams(Object.entries(form).filter(([, value]) => value !== undefined));
    if (token !== undefined) headers.set("authorization", `Bearer ${token}`);
    if (address) headers.set("cf-connecting-ip", address);
    // workerd closes idle connections, which on a busy machine races with their reuse.
    if (!headers.has("connection")) headers.set("connection", "close");
    const method = body === undefined ? "GET" : "POST";
    const response = await this.fetch(this.url + path, { method, redirect: "manual", ...init, headers, body });
    const text = await response.text();
    const isJson = text !== "" && /\bjson\b/.test(response.headers.get("content-type") ?? "");
    return { status: response.status, headers: response.headers, text, body: isJson ? JSON.parse(text) : undefined };
  }

  /** The password grant as the seeded user, with `fields` laid over it. Answers like `call`. */
  async trySignIn(fields = {}, options = {}) {
    return this.call("/security/generate-token", { json: { grant_type: "password", ...USER, ...fields }, ...options });
  }

  /** The refresh grant through client `frontend`, with `fields` laid over it. Answers like `call`. */
  async tryRefresh(refreshToken, fields = {}, options = {}) {
    const json = { grant_type: "refresh_token", ...FRONTEND, refresh_token: refreshToken, ...fields };
    return this.call("/security/refresh-token", { json, ...options });
  }

  /** Like `trySignIn`, but must succeed; answers `{access_token, refresh_token, ...}`. */
  async signIn(fields, options) {
    return bodyOf(await this.trySignIn(fields, options));
  }

  async refresh(refreshToken, fields, options) {
    return bodyOf(await this.tryRefresh(refreshToken, fields, options));
  }

  /** An access token from the client_credentials grant. */
  async machineToken(fields) {
    const form = { grant_type: "client_credentials", ...fields };
    return bodyOf(await this.call("/oauth/token", { form })).access_token;
  }

  async logout(accessToken) {
    return this.call("/security/logout", { method: "POST", token: accessToken });
  }
}

/** Asserts the status of an answer from `call` and returns its JSON. */
export function bodyOf(answer, status = 200) {
  assert.equal(answer.status, status, `expected ${status}, got ${answer.status}: ${answer.text}`);
  return answer.body;
}
