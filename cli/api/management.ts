// The management API, called with the stored login.
import { CliError } from "../terminal/errors.ts";
import { ApiError, send, type ApiResponse, type Call } from "./http.ts";
import { chooseWorker, requireLogin, saveLogin, type Login } from "./logins.ts";
import { refresh } from "./tokens.ts";
import type { Page } from "./types.ts";

const MAX_PAGE = 200;

export type Query = Record<string, string | number | undefined>;

/** Without `retries` a fault is reported at once, for a person who is waiting and can try again. */
export function connect(options: { url?: string }, { retries = true } = {}): Management {
  return new Management(requireLogin(chooseWorker(options.url)), retries);
}

export class Management {
  readonly #retries: boolean;
  #login: Login;
  #renewal: Promise<void> | undefined;

  constructor(login: Login, retries = true) {
    this.#login = login;
    this.#retries = retries;
  }

  get url(): string {
    return this.#login.url;
  }

  get<Result>(path: string): Promise<Result> {
    return this.#result({ method: "GET", path, repeatable: true });
  }

  post<Result>(path: string, json: unknown, { repeatable = false } = {}): Promise<Result> {
    return this.#result({ method: "POST", path, json, repeatable });
  }

  /** A POST whose answer has no body. */
  async trigger(path: string, json: unknown): Promise<void> {
    const answer = await this.#send({ method: "POST", path, json, repeatable: false });
    if (answer.status !== 204) throw new ApiError(this.#login.url, answer);
  }

  patch<Result>(path: string, json: unknown): Promise<Result> {
    return this.#result({ method: "PATCH", path, json, repeatable: true });
  }

  async delete(path: string): Promise<void> {
    const answer = await this.#send({ method: "DELETE", path, repeatable: true });
    const goneByEarlierAttempt = answer.status === 404 && answer.repeated;
    if (answer.status !== 204 && !goneByEarlierAttempt) throw new ApiError(this.#login.url, answer);
  }

  /** Every item of a list. Pages are fetched as they are needed. */
  async *list<Item>(path: string, query: Query, pageSize = MAX_PAGE): AsyncGenerator<Item> {
    const parameters = new URLSearchParams({ limit: String(Math.min(pageSize, MAX_PAGE)) });
    for (const [name, value] of Object.entries(query)) if (value !== undefined) parameters.set(name, String(value));
    for (;;) {
      const page = await this.get<Page<Item>>(`${path}?${parameters}`);
      yield* page.items;
      if (!page.next_cursor) return;
      parameters.set("cursor", page.next_cursor);
    }
  }

  /** Keeps the login renewable when the secret of its own client changes. */
  adoptSecret(clientId: string, clientSecret: string): void {
    if (clientId === this.#login.clientId) this.#keep({ ...this.#stored(), clientSecret });
  }

  async #result<Result>(call: Call): Promise<Result> {
    const answer = await this.#send(call);
    if (answer.status < 300 && answer.body !== undefined) return answer.body as Result;
    const unsure = !call.repeatable && answer.status >= 500;
    throw new ApiError(
      this.#login.url,
      answer,
      unsure ? "The change may have been made. Look before you repeat it." : "",
    );
  }

  /** The Worker checks the caller first, so a call that got 401 did nothing and can be sent again. */
  async #send(call: Call): Promise<ApiResponse> {
    const repeatable = call.repeatable && this.#retries;
    const attempt = () => send(this.#login.url, { ...call, repeatable, token: this.#login.accessToken });
    const tried = this.#login.accessToken;
    const answer = await attempt();
    if (answer.status !== 401) return answer;
    // Calls that run side by side share one renewal.
    if (tried === this.#login.accessToken)
      await (this.#renewal ??= this.#renew().finally(() => (this.#renewal = undefined)));
    const second = await attempt();
    return { ...second, repeated: answer.repeated || second.repeated };
  }

  /** Reads the login afresh: another command may have spent the token in memory, and reuse ends the session. */
  async #renew(): Promise<void> {
    this.#keep(await refresh(this.#stored()));
  }

  /** A command that runs for long, as the console does, must not take on someone else's later login. */
  #stored(): Login {
    const stored = requireLogin(this.#login.url);
    if (stored.identity === this.#login.identity && stored.clientId === this.#login.clientId) return stored;
    throw new CliError(`The login of "${this.#login.identity}" has been replaced by another. Run this command again.`);
  }

  #keep(login: Login): void {
    this.#login = login;
    saveLogin(login);
  }
}
