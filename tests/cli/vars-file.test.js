// The reader and writer of .dev.vars, without a Worker.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { parse } from "dotenv";
import iconv from "iconv-lite";
import { readVars, updateVars, varsWarnings } from "../../cli/local/vars-file.ts";
import { Operator } from "./operator.js";

const operator = new Operator();
after(() => operator.remove());

const VALUES = { TOKEN_SECRET: "zażółć Ċ 上", ROUTES: '[\n{"path":"/a#b"}\nOLD=1\n]', OLD: "2" };
const FIRST = `# mine\nTOKEN_SECRET="${VALUES.TOKEN_SECRET}"\n`;
const REST = `ROUTES='${VALUES.ROUTES}'\nOLD=2\n`;
const TEXT = FIRST + REST;
const windows = (text) => text.replaceAll("\n", "\r\n");
const wide = (text) => Buffer.from(windows(text), "utf16le");
const fileOf = (content) => join(operator.folder, operator.write(".dev.vars", content));

const spellings = {
  "UTF-8": TEXT,
  "a byte-order mark and CRLF": `\uFEFF${windows(TEXT)}`,
  CR: TEXT.replaceAll("\n", "\r"),
  "no last line end": TEXT.trimEnd(),
  "UTF-16LE with a mark": wide(`\uFEFF${TEXT}`),
  "UTF-16LE without a mark": wide(TEXT),
  "UTF-16BE with a mark": wide(`\uFEFF${TEXT}`).swap16(),
  "UTF-16BE without a mark": wide(TEXT).swap16(),
  "UTF-32": iconv.encode(TEXT, "utf-32le", { addBOM: true }),
  "UTF-16 appended to UTF-8": Buffer.concat([Buffer.from(FIRST), wide(REST)]),
  "UTF-8 appended to UTF-16": Buffer.concat([wide(`\uFEFF${FIRST}`), Buffer.from(REST)]),
  "a comment in a code page": Buffer.concat([Buffer.from("# café\n", "latin1"), Buffer.from(TEXT)]),
  "export, spaces and a colon": TEXT.replace("TOKEN_SECRET=", "export TOKEN_SECRET = ").replace(
    "OLD=2",
    "OLD: 2 # why",
  ),
};
for (const [name, content] of Object.entries(spellings)) {
  test(`reads and updates ${name}`, () => {
    const file = fileOf(content);
    assert.deepEqual([readVars(file), varsWarnings(file)], [VALUES, []]);

    updateVars(file, { OLD: null, NEW: "two\nlines" });
    const { OLD: _removed, ...kept } = VALUES;
    const asWranglerReads = new TextDecoder("utf-8", { fatal: true }).decode(readFileSync(file));
    assert.deepEqual(parse(asWranglerReads), { ...kept, NEW: "two\nlines" });
    assert.match(asWranglerReads, /^# mine$/m);
  });
}

test("a value that cannot be decoded is refused by its line, and the file is left alone", () => {
  const codePage = Buffer.from("A=1\nTOKEN_SECRET=pässword\n", "latin1");
  const joinedMidLine = Buffer.concat([Buffer.from("A=1\nB=22"), wide("C=3\n")]);
  for (const content of [codePage, joinedMidLine]) {
    const file = fileOf(content);
    assert.throws(() => updateVars(file, { NEW: "1" }), {
      message: /\.dev\.vars, line 2, is not UTF-8 or UTF-16\. [^ä]*$/,
    });
    assert.deepEqual(readFileSync(file), content);
  }
});

test("what the parser would pass over gets a warning, without its value", () => {
  for (const [text, warning] of [
    ["A=1\n\n$env:B='hush'", /line 3, is ignored/],
    ['ROUTES=[\n{"path":"hush"}]', /line 2, is ignored/],
    ["A=“hush”", /^A in .* begins with a quote/],
    ['A="hush\nB=1', /^A in .* begins with a quote/],
  ]) {
    const warnings = varsWarnings(fileOf(text)).join();
    assert.match(warnings, warning);
    assert.doesNotMatch(warnings, /hush/);
  }
});
