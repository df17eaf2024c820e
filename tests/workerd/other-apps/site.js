// The site that these tests share: two resources, and a user who is signed in.
import { edgeForFile } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";
import { answerAtApp, CALLBACK, Visitor } from "../../support/visitor.js";

export const NOTES = "https://edge.test/mcp";
export const FILES = "https://edge.test/files";
export const SETTINGS = {
  BROWSER_SIGN_IN: "true",
  CLIENT_REGISTRATION: ["metadata", "dynamic"],
  RESOURCES: [
    { path: "/mcp", name: "Notes", scopes: ["read", "write"] },
    { path: "/files/", name: "Files", scopes: ["read"] },
  ],
  ROUTES: [
    { path: "/mcp/*", methods: ["DELETE"], allow: ["user"], scopes: ["read", "write"] },
    { path: "/mcp/*", allow: ["user"], scopes: ["read"] },
    { path: "/public/*", allow: ["guest"] },
    { path: "/*", allow: ["user"] },
  ],
};

export async function startSite(options) {
  const edge = await edgeForFile({ probe: true, settings: SETTINGS, ...options });
  const root = await Management.signIn(edge);
  await root.create("scopes", { name: "read", description: "Read <your> notes" });
  await root.create("scopes", { name: "write", description: "Change your notes" });
  const browser = new Visitor(edge);
  await browser.signIn();
  return { edge, root, browser };
}

/** Asks, allows if asked, and gives the fields that trade the code. */
export async function allow(visitor, app, fields) {
  const { path, verifier } = app.request({ resource: NOTES, scope: "read", ...fields });
  let answer = await visitor.open(path);
  if (answer.status === 200) answer = await visitor.submit(answer, { decision: "allow" });
  return { code: answerAtApp(answer).code, code_verifier: verifier, redirect_uri: fields?.redirect_uri ?? CALLBACK };
}
