// Puts the same cases to the model and to a gate: a `Client` with `configure(settings)` and `seenByOrigin(requests)`.
// For each request that gives `{answered, unanswered}`: the origin's request headers if the client got its answer,
// and whether the origin saw a request whose answer the client did not get.
import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { ADMIN, bodyOf, USER } from "../support/client.js";
import { Management } from "../support/management.js";
import { claimsOf, formOn, Visitor } from "../support/visitor.js";
import { FACTOR_SECRET, generate } from "./cases.js";
import { bearerIn, mayGoAhead, originSees } from "./model.js";

/** Signs in one caller of each sort. What they hold is stated here, not read from their tokens. */
export async function enrol(gate) {
  const root = await Management.signIn(gate);
  await root.create("roles", { name: "editor", kind: "user" });
  await root.create("roles", { name: "robot", kind: "client" });
  await root.create("scopes", { name: "reports" });
  const { credentials: app } = await root.newClient({
    signs_in: "user",
    client_credentials: true,
    roles: ["robot"],
    scopes: ["api", "reports"],
  });
  const tokenOf = async (fields) => (await gate.signIn(fields)).access_token;
  const credentialsOf = async (account) => (await account).credentials;
  const live = new Map([
    [await tokenOf(), { kind: "user", roles: ["user"], scopes: ["api"] }],
    [await tokenOf({ ...app, scope: "api reports" }), { kind: "user", roles: ["user"], scopes: ["api", "reports"] }],
    [
      await tokenOf(await credentialsOf(root.newUser({ roles: ["editor"] }))),
      { kind: "user", roles: ["editor"], scopes: ["api"] },
    ],
    [await tokenOf(await credentialsOf(root.newAdmin())), { kind: "admin", roles: ["admin"], scopes: ["api"] }],
    [root.token, { kind: "admin", roles: ["superuser", "admin"], scopes: ["api"] }],
    [await gate.machineToken({ ...app, scope: "reports" }), { kind: "client", roles: ["robot"], scopes: ["reports"] }],
  ]);
  const ended = await gate.signIn();
  bodyOf(await gate.logout(ended.access_token), 204);
  const revoked = new Map([[ended.access_token, { kind: "user", roles: ["user"], scopes: ["api"] }]]);
  return { live, revoked, issued: [...live.keys(), ended.access_token, ended.refresh_token] };
}

/** Apart from `enrol`, so that the first release can still be compared, and fail for its own reasons. */
export async function withNewerCallers(gate, callers) {
  await gate.configure({
    BROWSER_SIGN_IN: "true",
    FACTOR_SECRET,
    ROUTES: [{ path: "/admin", allow: ["admin"], browser: "admin" }],
  });
  const [user, admin, leaver] = [new Visitor(gate), new Visitor(gate), new Visitor(gate)];
  for (const [visitor, credentials, return_to] of [
    [user, USER],
    [admin, ADMIN, "/admin"],
    [leaver, USER],
  ]) {
    const { action, fields } = formOn(await visitor.open("/security/ui/sign-in"));
    await visitor.call(action, { form: { ...fields, ...credentials, return_to } });
  }
  const cookies = [
    user.cookies.get("edge-auth-user"),
    admin.cookies.get("edge-auth-admin"),
    leaver.cookies.get("edge-auth-user"),
  ];
  await leaver.submit(await leaver.open("/security/ui/sign-out"));
  const sessions = new Map([
    [cookies[0], { kind: "user", roles: ["user"], scopes: ["api"] }],
    [cookies[1], { kind: "admin", roles: ["superuser", "admin"], scopes: ["api"] }],
  ]);
  const { token, cookie } = await enrolSecondFactor(gate);
  const careful = { kind: "user", roles: ["user", "editor"], scopes: ["api"], usedSecondFactor: true };
  return {
    ...callers,
    live: new Map([...callers.live, [token, careful]]),
    issued: [...callers.issued, token, token],
    sessions: sessions.set(cookie, careful),
    cookies: [...cookies, cookie],
    confined: await enrolForResources(gate),
  };
}

async function enrolSecondFactor(gate) {
  const { credentials } = await (await Management.signIn(gate)).newUser({ roles: ["user", "editor"] });
  const token = (await gate.signIn(credentials)).access_token;
  const post = async (path, json) => bodyOf(await gate.call(`/security/account/${path}`, { json, token }));
  const { secret } = await post("totp", { current_password: credentials.password });
  const [first, second] = (await post("totp/confirm", { otp: codeAt(claimsOf(token).iat, secret) })).recovery_codes;
  const visitor = new Visitor(gate);
  const { action, fields } = formOn(await visitor.signIn(credentials));
  await visitor.call(action, { form: { ...fields, otp: first } });
  return {
    token: (await gate.signIn({ ...credentials, otp: second })).access_token,
    cookie: visitor.cookies.get("edge-auth-user"),
  };
}

/** RFC 6238, since host.js may import no package. */
function codeAt(seconds, base32) {
  const bits = [...base32]
    .map((letter) => "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".indexOf(letter).toString(2).padStart(5, "0"))
    .join("");
  const step = Buffer.alloc(8);
  step.writeUInt32BE(Math.floor(seconds / 30), 4);
  const mac = createHmac("sha1", Buffer.from(bits.match(/.{8}/g).map((byte) => parseInt(byte, 2))))
    .update(step)
    .digest();
  return String(mac.readUInt32BE(mac[19] & 15) & 0x7fffffff)
    .padStart(6, "0")
    .slice(-6);
}

async function enrolForResources(gate) {
  const [paths, confined] = [["/a", "/admin/keys", "/Pub"], new Map()];
  await gate.configure({ RESOURCES: paths.map((path) => ({ path, scopes: ["api"] })) });
  for (const path of paths) {
    const { resource } = bodyOf(await gate.call(`/.well-known/oauth-protected-resource${path}`));
    confined.set((await gate.signIn({ resource })).access_token, {
      kind: "user",
      roles: ["user"],
      scopes: ["api"],
      resource: path,
    });
  }
  return confined;
}

/** What the model is asked to predict, from the headers that the origin got. */
const told = (headers) => headers && { kind: headers["x-auth-kind"], bearer: bearerIn(headers) };

/** Returns how many requests there were, and how they fared. */
export async function assertAgreement(gate, callers, { seeds, requestCount, newer = true }) {
  const differences = { "let through": [], "kept back": [], "told otherwise": [], "sent ahead": [] };
  let [admitted, heldBack] = [0, 0];
  for (const seed of seeds) {
    const { settings, requests } = generate(seed, {
      tokens: callers.issued,
      cookies: callers.cookies,
      confined: callers.confined,
      requestCount,
      newer,
    });
    await gate.configure(settings);
    const seen = await gate.seenByOrigin(requests);
    for (const [index, request] of requests.entries()) {
      const [site, { answered, unanswered }] = [{ settings, ...callers }, seen[index]];
      const [actual, expected] = [told(answered) ?? null, originSees(site, request)];
      const differs = (sort) =>
        differences[sort].push(withTokensNamed(JSON.stringify({ seed, request, actual, expected, settings }), callers));
      if (expected) admitted++;
      if (unanswered) heldBack++;
      if (unanswered && !mayGoAhead(site, request)) differs("sent ahead");
      if (JSON.stringify(actual) !== JSON.stringify(expected))
        differs(!expected ? "let through" : !actual ? "kept back" : "told otherwise");
    }
  }
  const total = seeds.length * requestCount;
  const report = Object.entries(differences)
    .filter(([, cases]) => cases.length > 0)
    .map(([sort, cases]) =>
      [
        `The gate ${sort} ${cases.length}. The shortest:`,
        ...cases.toSorted((a, b) => a.length - b.length).slice(0, 8),
      ].join("\n"),
    );
  assert.ok(report.length === 0, report.join("\n\n"));
  assert.ok(admitted > total / 5 && admitted < (total * 4) / 5, "the cases should have both outcomes in plenty");
  return { tables: seeds.length, total, admitted, heldBack };
}

function withTokensNamed(text, { live, issued }) {
  const name = (token) => (live.has(token) ? `<${live.get(token).roles} with ${live.get(token).scopes}>` : "<ended>");
  return issued.reduce((named, token) => named.replaceAll(token, name(token)), text);
}

/** So many seeds; EDGE_AUTH_MODEL_SEED picks others. */
export const seedsFor = (name, count) =>
  Array.from({ length: count }, (_, index) => `${process.env.EDGE_AUTH_MODEL_SEED ?? name} ${index}`);
