// A run of `dev`: it follows wrangler.toml and .dev.vars, and says what looks wrong.
import { watchFile } from "node:fs";
import { seedSql } from "../install/seed.ts";
import { get, isLoopback } from "../network/http.ts";
import { type Settings, isOn, loadProject, textSetting } from "../project/config.ts";
import { readCatalog } from "../review/catalog.ts";
import { warningsAbout, messagesOf } from "../review/warnings.ts";
import { messageOf } from "../terminal/errors.ts";
import { printNote, printWarnings } from "../terminal/output.ts";
import { startDemoOrigin } from "./demo-origin.ts";
import { needsMailPrinter, startMailPrinter } from "./mail-printer.ts";
import { originProblem } from "./origin-problem.ts";
import { releaseRuntimes } from "./runtime.ts";
import { type Server, type Setup, serve } from "./server.ts";
import { localSettings, overriddenNames } from "./settings.ts";
import { localDatabase, localState, prepareDatabase, prepareFiles } from "./state.ts";
import { varsWarnings } from "./vars-file.ts";

export interface SessionOptions {
  config: string;
  state?: string;
  /** These outrank both files. ORIGIN_URL may be "demo". */
  overrides: Settings;
}

interface Loaded extends Setup {
  origin: string;
  hasDemoApp: boolean;
  printsMail: boolean;
  warnings: string[];
}

const WATCH_INTERVAL_MS = 300;
const ORIGIN_NOTE_INTERVAL_MS = 2000;

export class DevSession {
  readonly #options: SessionOptions;
  #loaded!: Loaded;
  #server!: Server;
  #demoOrigin: string | undefined;
  #mailPrinter: Settings | undefined;
  #reloading = Promise.resolve();
  #originNotedAt = 0;

  private constructor(options: SessionOptions) {
    this.#options = options;
  }

  static async start(options: SessionOptions, port: number): Promise<DevSession> {
    const session = new DevSession(options);
    session.#loaded = await session.#load({ addSecrets: true });
    session.#server = await serve(session.#loaded, port, (line) => session.#log(line));
    return session;
  }

  /** Node takes its first look at a file in the background, so watching begins before `started`, and reloads after. */
  watch(started: Promise<void>): void {
    this.#reloading = started;
    const { project, varsFile } = this.#loaded.state;
    for (const file of [project.configPath, varsFile]) {
      const reload = () => (this.#reloading = this.#reloading.then(() => this.#reload(file)));
      watchFile(file, { interval: WATCH_INTERVAL_MS }, reload);
    }
  }

  get url(): string {
    return this.#server.url;
  }

  get setup(): Loaded {
    return this.#loaded;
  }

  get shownOrigin(): string {
    const { origin } = this.#loaded;
    return origin === this.#demoOrigin ? `${origin} (demo: it echoes each request)` : origin;
  }

  /** Gives everything to warn of. */
  async check(): Promise<string[]> {
    const { origin, warnings } = this.#loaded;
    // The first request makes the Worker read its settings and log what is wrong with them.
    const health = await get(this.url, "/security/health");
    // An origin elsewhere may be in production, so it is left alone until a request fails.
    const problem = isLoopback(origin) ? await originProblem(origin) : undefined;
    return [
      ...warnings,
      ...(health.status === 500
        ? ["A setting is wrong, so every request gets 500. The bad_setting line names it."]
        : []),
      ...(problem ? [problem] : []),
    ];
  }

  /** A file that is being edited is never written to, so only a start adds secrets. */
  async #load({ addSecrets }: { addSecrets: boolean }): Promise<Loaded> {
    const { config, state: folder, overrides } = this.#options;
    const state = localState(await loadProject(config), folder);
    if (addSecrets) prepareFiles(state);
    const settings = localSettings(state, overrides);
    const chosen = textSetting(settings, "ORIGIN_URL") ?? "demo";
    const hasDemoApp = chosen === "demo" && isOn(settings, "BROWSER_SIGN_IN");
    const query = localDatabase(state);
    await prepareDatabase(state.project, query);
    if (hasDemoApp) await query(seedSql("demo"));
    const catalog = await readCatalog({ query });
    // The server opens the same files next.
    await releaseRuntimes();
    const origin = chosen === "demo" ? (this.#demoOrigin ??= await startDemoOrigin()) : chosen;
    const printsMail = needsMailPrinter(settings);
    const mail = printsMail ? (this.#mailPrinter ??= await startMailPrinter()) : {};
    const lacksIssuer =
      !printsMail && textSetting(settings, "MAIL_WEBHOOK")?.startsWith("https:") && !textSetting(settings, "ISSUER");
    const warnings = [
      ...varsWarnings(state.varsFile),
      ...(lacksIssuer
        ? [`Real mail needs ISSUER, and that of [vars] is not used here. Set it to this address in ${state.varsFile}.`]
        : []),
      ...overriddenNames(state).map((name) => `${name} comes from ${state.varsFile}, which overrides [vars].`),
      ...messagesOf(await warningsAbout(state.project, settings, catalog)),
    ];
    return { state, origin, hasDemoApp, printsMail, warnings, settings: { ...settings, ...mail, ORIGIN_URL: origin } };
  }

  async #reload(file: string): Promise<void> {
    try {
      const next = await this.#load({ addSecrets: false });
      await this.#server.replace(next);
      this.#loaded = next;
      const warnings = await this.check();
      printNote(`Reloaded ${file}. The origin is ${this.shownOrigin}`);
      printWarnings(warnings);
    } catch (error) {
      printNote(`Could not reload ${file}, so the earlier settings stay: ${messageOf(error)}`.split("\n"));
    } finally {
      await releaseRuntimes();
    }
  }

  #log(line: string): void {
    const { event, status, cause = "" } = parseLogLine(line);
    if (event === "doubtful_setting" && this.#loaded.warnings.includes(cause)) return;
    printNote(line.split("\n"));
    if (event === "fault" && (status === 502 || status === 504)) void this.#noteOrigin(status);
  }

  async #noteOrigin(status: number): Promise<void> {
    if (Date.now() - this.#originNotedAt < ORIGIN_NOTE_INTERVAL_MS) return;
    this.#originNotedAt = Date.now();
    const { origin } = this.#loaded;
    const otherwise =
      status === 504 ? "did not answer within ORIGIN_TIMEOUT" : "took the connection but gave no HTTP answer";
    printWarnings([(await originProblem(origin)) ?? `The origin at ${origin} ${otherwise}.`]);
  }
}

function parseLogLine(line: string): { event?: string; status?: number; cause?: string } {
  try {
    return JSON.parse(line) ?? {};
  } catch {
    return {};
  }
}
