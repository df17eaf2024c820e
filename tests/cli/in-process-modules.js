// The modules that one in-process command sees. They record what the end of a process would close,
// and share what is slow to start.
import childProcess from "node:child_process";
import { EventEmitter } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { createRequire } from "node:module";
import { PassThrough } from "node:stream";
import { after } from "node:test";
import { fileURLToPath } from "node:url";
import { runWarmWrangler } from "./stand-ins.js";

const require = createRequire(import.meta.url);

/** The tool's helper Workers, which run SQL or the Worker's functions, keep nothing in memory. So commands can share them. */
const helperRuntimes = new Map();
after(() => Promise.allSettled([...helperRuntimes.values()].map((runtime) => runtime.dispose())));

function spawnWrangler(program, [script, ...args], options) {
  if (!options.env.WARM_WRANGLER) return childProcess.spawn(program, [script, ...args], options);
  const child = Object.assign(new EventEmitter(), { stdout: new PassThrough(), stderr: new PassThrough() });
  const finish = ({ code, stdout, stderr }) => {
    child.stdout.end(stdout);
    child.stderr.end(stderr);
    child.emit("close", code);
  };
  runWarmWrangler(args, options).then(finish, (error) => child.emit("error", error));
  return child;
}

export class CommandModules {
  #process;
  #servers = [];
  #closers = [];

  constructor(ownProcess) {
    this.#process = ownProcess;
  }

  get isServing() {
    return this.#servers.length > 0;
  }

  async close() {
    for (const close of this.#closers) close();
    await Promise.allSettled(this.#servers.map((runtime) => runtime.dispose()));
  }

  require = (name) => {
    switch (name) {
      case "node:process":
        return this.#process;
      case "node:child_process":
        return { ...childProcess, spawn: spawnWrangler };
      case "node:fs":
        return { ...fs, watchFile: this.#watchFile };
      case "node:http":
        return { ...http, createServer: this.#createServer };
      case "miniflare":
        // Bound, since an arrow function cannot be called with `new`.
        return { ...require(name), Miniflare: newRuntime.bind(null, this.#servers) };
      default:
        return require(name.startsWith("file:") ? fileURLToPath(name) : name);
    }
  };

  #watchFile = (file, options, listener) => {
    this.#closers.push(() => fs.unwatchFile(file, listener));
    return fs.watchFile(file, options, listener);
  };

  #createServer = (...args) => {
    const server = http.createServer(...args);
    this.#closers.push(() => server.close().closeAllConnections());
    return server;
  };
}

/** Adds the server of `dev`, the only runtime with triggers, to `servers`. */
function newRuntime(servers, options) {
  const { Miniflare } = require("miniflare");
  if (options.unsafeTriggerHandlers) {
    servers.push(new Miniflare(options));
    return servers.at(-1);
  }
  const key = options.resourcePersistencePath;
  if (!helperRuntimes.has(key)) helperRuntimes.set(key, new Miniflare(options));
  const { ready, dispatchFetch } = helperRuntimes.get(key);
  return { ready, dispatchFetch, dispose: async () => {} };
}
