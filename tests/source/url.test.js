import assert from "node:assert/strict";
import { test } from "node:test";
import { normalised } from "../../src/workers/runtime/url.ts";

const ROOTS = [
  "https://a.test",
  "https://A.test",
  "https://a.test:443",
  "http://a.test:8",
  "http://0x7f.1",
  "https://u@a.test",
];
const PIECES = ["/", "/a", ".", "%2e", "\\", "?", "#", "'", " ", "\t", "\n", "é", "^", "@", ":", "~"];

test("every URL of up to four pieces is normalised as the URL parser does it", () => {
  let targets = [""];
  for (let length = 0; length < 4; length++)
    targets = ["", ...targets.flatMap((start) => PIECES.map((piece) => start + piece))];
  for (const url of ROOTS.flatMap((root) => targets.map((target) => root + target))) {
    if (normalised(url) !== URL.parse(url)?.href) assert.fail(JSON.stringify(url));
  }
});
