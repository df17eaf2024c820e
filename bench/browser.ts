// Browser sessions, made and ended through the Worker's own pages.
import assert from "node:assert/strict";
import type { Caller } from "./fixtures.ts";
import { harness, type Answer, type Visitor } from "./harness.ts";

const COOKIE = "edge-auth-user";

async function submit(visitor: Visitor, path: string, typed = {}): Promise<Answer> {
  const headers = harness.NAVIGATION;
  const { action, fields } = harness.formOn(await visitor.call(path, { headers }));
  return visitor.call(action, { headers, form: { ...fields, ...typed } });
}

export async function signInBrowser(visitor: Visitor, identity: string): Promise<Caller> {
  const { status } = await submit(visitor, "/security/ui/sign-in", {
    username: identity,
    password: harness.USER.password,
  });
  const token = visitor.cookies.get(COOKIE);
  assert(token, `the sign-in page answered ${identity} with ${status} and no cookie`);
  return { token, identity, cookie: COOKIE };
}

export const signOutBrowser = (visitor: Visitor) => submit(visitor, "/security/ui/sign-out");
