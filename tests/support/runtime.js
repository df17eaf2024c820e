// One workerd process, with its storage in a temporary folder.
import { mkdtempSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { instanceName } from "./miniflare-workers.js";

export class Runtime {
  #state = mkdtempSync(join(tmpdir(), "edge-auth-test-"));
  #options;
  #miniflare;

  constructor({ onLog, https, log }) {
    const handleStructuredLogs = ({ message }) => onLog(message);
    this.#options = {
      cf: false,
      host: "127.0.0.1",
      port: 0,
      https,
      log,
      resourcePersistencePath: this.#state,
      handleStructuredLogs,
    };
  }

  /** Starts workerd, or kills it and starts it again on the same storage. Answers its addresses. */
  async start(workers, instances) {
    const options = convertV4MiniflareOptions({ ...this.#options, workers });
    if (this.#miniflare) await this.#miniflare.setOptions(options);
    else this.#miniflare = new Miniflare(options);
    const directUrl = async (name) => (await this.#miniflare.unsafeGetDirectURL(name)).origin;
    return {
      entryUrl: (await this.#miniflare.ready).origin,
      controlUrl: await directUrl("control"),
      urls: await Promise.all(Array.from({ length: instances }, (_, index) => directUrl(instanceName(index)))),
    };
  }

  async stop() {
    await this.#miniflare?.dispose();
    await rm(this.#state, { recursive: true, force: true });
  }
}
