import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { API_TYPES_FILE, generateApiTypes } from "../../scripts/api-types.js";

/** Without the layout, which a formatter may change. */
const tokens = (source) => source.match(/[^\s;|'"]+/g).join("\n");

test("the generated types match the Worker's OpenAPI document", async () => {
  const isCurrent = tokens(readFileSync(API_TYPES_FILE, "utf8")) === tokens(await generateApiTypes());
  assert.ok(isCurrent, 'cli/api/schema.ts is stale. Run "npm run types".');
});
