#!/usr/bin/env node
// Written for old versions of Node, so that they get as far as the version check.
"use strict";
const { spawn } = require("child_process");
const { existsSync } = require("fs");
const { constants } = require("os");
const { dirname, join } = require("path");
const { pathToFileURL } = require("url");

const source = join(__dirname, "..", "cli", "main.ts");
const main = existsSync(source) ? source : join(__dirname, "..", "dist", "main.js");

/** The oldest Node that wrangler runs on is 22.19. */
function nodeIsRecent() {
  const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
  return major > 22 || (major === 22 && minor >= 19);
}

/** The optional `node` package is absent where install scripts are off. */
function packagedNode() {
  try {
    const manifest = require.resolve("node/package.json");
    const program = join(dirname(manifest), require(manifest).bin.node);
    return existsSync(program) ? program : undefined;
  } catch {
    return undefined;
  }
}

/** @param {string | undefined} node */
function runOn(node) {
  if (!node) {
    console.error(`edge-auth needs Node 22.19 or later, and this is ${process.versions.node}.`);
    console.error("Install a newer one from https://nodejs.org, or in this folder with: npm install node@24");
    process.exitCode = 1;
    return;
  }
  const child = spawn(node, [main, ...process.argv.slice(2)], { stdio: "inherit" });
  process.on("SIGINT", () => child.kill("SIGINT"));
  process.on("SIGTERM", () => child.kill("SIGTERM"));
  child.on("exit", (code, signal) => process.exit(signal ? 128 + constants.signals[signal] : Number(code)));
}

if (nodeIsRecent()) void import(pathToFileURL(main).href);
else runOn(packagedNode());
