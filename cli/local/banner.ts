// What `dev` prints once it serves. Each command runs as it stands, on its own.
import { DEVELOPMENT } from "../install/seed.ts";
import type { Settings } from "../project/config.ts";
import { ownCommand } from "../terminal/own-command.ts";
import type { Rule } from "../worker/functions.ts";
import { findPath } from "../worker/sample-path.ts";
import { APP_PATH } from "./demo-pages.ts";
import type { DevSession } from "./session.ts";

const { user, userClient, admin, adminClient } = DEVELOPMENT;
const READ_TOKEN = "node -p 'JSON.parse(fs.readFileSync(0)).access_token'";

function signInArguments(url: string, client: typeof userClient, account: typeof user): string {
  const body = JSON.stringify({
    grant_type: "password",
    client_id: client.name,
    client_secret: client.secret,
    scope: "api",
    username: account.name,
    password: account.secret,
  });
  return `${url}/security/generate-token -H 'Content-Type: application/json' -d '${body}'`;
}

const admits = (roles: string[]) => (rule: Rule) =>
  rule.allow.some((role) => roles.includes(role)) && rule.scopes.every((scope) => scope === "api");

/** A request that ROUTES allows: the user's if there is one, or else the admin's. */
async function originCall(url: string, routes: Settings[string] | undefined): Promise<string[]> {
  const callers = [
    { name: "user", roles: ["user"], signIn: signInArguments(url, userClient, user) },
    { name: "admin", roles: ["admin", "superuser"], signIn: signInArguments(url, adminClient, admin) },
    { name: "user", roles: ["guest"], signIn: signInArguments(url, userClient, user) },
  ];
  for (const { name, roles, signIn } of callers) {
    const path = await findPath(routes, "/users/1", admits(roles));
    if (path === undefined) continue;
    const token = `$(curl -s ${signIn} | ${READ_TOKEN})`;
    return [`Call the origin with a token of the ${name}:`, `  curl ${url}${path} -H "Authorization: Bearer ${token}"`];
  }
  return [];
}

async function demoLink(url: string, routes: Settings[string] | undefined): Promise<string[]> {
  const isOpen = (await findPath(routes, APP_PATH, admits(["guest"]))) === APP_PATH;
  return isOpen ? ["Try signing in from a browser:", `  ${url}${APP_PATH}`] : [];
}

export async function banner({ url, shownOrigin, setup }: DevSession): Promise<string[]> {
  const { state, settings, hasDemoApp, printsMail } = setup;
  const secrets = `EDGE_AUTH_PASSWORD=${admin.secret} EDGE_AUTH_CLIENT_SECRET=${adminClient.secret}`;
  return [
    `edge-auth is ready on ${url}`,
    `  origin  ${shownOrigin}`,
    `  state   ${state.folder}`,
    ...(printsMail ? ["  mail    printed here, and not sent"] : []),
    `  user    ${user.name}, password ${user.secret}, through the client ${userClient.name} (secret ${userClient.secret})`,
    `  admin   ${admin.name}, password ${admin.secret}, through the client ${adminClient.name} (secret ${adminClient.secret})`,
    "",
    ...(hasDemoApp ? await demoLink(url, settings.ROUTES) : []),
    "Sign in as the development user:",
    `  curl ${signInArguments(url, userClient, user)}`,
    ...(await originCall(url, settings.ROUTES)),
    "Log in as the admin, to manage accounts and clients:",
    `  ${secrets} ${ownCommand()} login ${admin.name} --url ${url}`,
    "",
    "Ctrl-C stops it.",
  ];
}
