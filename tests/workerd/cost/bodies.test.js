// What a body or a path can cost before anyone knows who sent it.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { setImmediate as tick } from "node:timers/promises";
import { bodyOf, USER } from "../../support/client.js";
import { atOnce, edgeForFile } from "../../support/fixtures.js";
import { open, read } from "../../support/http.js";
import { Management } from "../../support/management.js";

const MIB = 1024 * 1024;
const edge = await edgeForFile({ probe: true, ownRuntime: true });
const token = (await edge.signIn()).access_token;
const multipart = (boundary) => ({ "content-type": `multipart/form-data; boundary=${boundary}` });

/** The resident memory of the workerd that this process started. */
function workerdBytes() {
  const children = readdirSync("/proc/self/task").flatMap((thread) =>
    readFileSync(`/proc/self/task/${thread}/children`, "utf8").split(" "),
  );
  const statuses = children.filter(Boolean).map((pid) => readFileSync(`/proc/${pid}/status`, "utf8"));
  return 1024 * Number(/VmRSS:\s*(\d+)/.exec(statuses.find((status) => status.includes("workerd")))[1]);
}

test(
  "a body that comes a byte at a time takes little more memory than its size",
  { skip: process.platform !== "linux" },
  async () => {
    const before = workerdBytes();
    const posts = Array.from({ length: 3 }, () =>
      open(edge.url, "/oauth/token", { method: "POST", headers: { "content-type": "application/json" } }),
    );
    for (let sent = 0; sent < 15_000; sent++) {
      for (const { outgoing } of posts) outgoing.write(" ");
      if (sent % 100 === 0) await tick();
    }
    for (const { outgoing } of posts)
      outgoing.end(JSON.stringify({ grant_type: "refresh_token", client_id: "nobody", refresh_token: "a" }));
    for (const { response } of posts) assert.equal(bodyOf(await read(await response), 401).error, "invalid_client");
    assert.ok(workerdBytes() - before < 40 * MIB, `${(workerdBytes() - before) / MIB} MiB`);
  },
);

test("an import is refused before its body is read, unless a superuser sends it", { timeout: 20_000 }, async () => {
  for (const [options, status] of [
    [{}, 401],
    [{ token }, 403],
  ]) {
    const headers = { ...multipart("-".repeat(8000)), "content-length": MIB };
    const { outgoing, response } = open(edge.url, "/security/admin/import", { ...options, method: "POST", headers });
    outgoing.write("-");
    assert.equal((await response).statusCode, status);
    outgoing.destroy();
  }
});

test("forty large bodies of a plain user's leave Wasm memory as it was", async () => {
  const body = `--b\r\nContent-Disposition: form-data; name="users"\r\n\r\n${"é".repeat(500_000)}\r\n--b--\r\n`;
  const { bytes } = await edge.probe.wasmMemory();
  // The runtime may close the connection on a body that is still coming.
  const statuses = await atOnce(40, () =>
    edge.call("/security/admin/import", { token, body, headers: multipart("b") }).then(
      ({ status }) => status,
      () => "closed",
    ),
  );
  assert.deepEqual(
    statuses.filter((status) => status !== 403 && status !== "closed"),
    [],
  );
  assert.ok((await edge.probe.wasmMemory()).bytes - bytes < MIB);
  assert.equal(bodyOf(await (await Management.signIn(edge)).send("POST", "import", { users: [] })).created, 0);
});

test("a multipart boundary has at most 70 characters", async () => {
  const signIn = (boundary, type = multipart(boundary)) => {
    const parts = Object.entries({ grant_type: "password", ...USER }).map(
      ([name, value]) => `--${boundary}\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`,
    );
    return edge.call("/oauth/token", { body: `${parts.join("")}--${boundary}--\r\n`, headers: type });
  };
  bodyOf(await signIn("b".repeat(70)));
  bodyOf(await signIn("a b", multipart('"a b"; charset=utf-8')));
  assert.match(bodyOf(await signIn("b".repeat(71)), 400).error_description, /70 characters/);
});

test("a body or a query has at most 256 fields", async () => {
  const padded = (count) => ({
    grant_type: "password",
    ...USER,
    ...Object.fromEntries(Array.from({ length: count - 5 }, (_, n) => [`f${n}`, "1"])),
  });
  for (const kind of ["form", "json"]) {
    bodyOf(await edge.call("/oauth/token", { [kind]: padded(256) }));
    assert.match(bodyOf(await edge.call("/oauth/token", { [kind]: padded(257) }), 400).error_description, /256 fields/);
  }
});

test("a path that is encoded again and again is refused, and a URL inside a path is not", async () => {
  const path = (depth) => `/public/${"a".repeat(1500)}%${"25".repeat(depth)}41?_method=DELETE`;
  bodyOf(await edge.call(path(2), { token, method: "POST" }));
  bodyOf(await edge.call(path(240), { token, method: "POST" }), 403);
  const signed = `https://files.example.com/my%20photos/a.jpg?credential=key%2F2026%2Fs3&token=${"Ab%2B1%2F".repeat(100)}&expires=1`;
  for (const inner of [encodeURIComponent(signed), signed.replace("?", "%3F"), `${"caf%C3%A9%20".repeat(400)}a%2Fb`]) {
    bodyOf(await edge.call(`/public/images/w_300,h_200/${inner}`));
  }
});
