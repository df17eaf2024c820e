import type { Command } from "commander";
import { chooseWorker, findLogin, forgetLogin, saveLogin } from "../api/logins.ts";
import { Management } from "../api/management.ts";
import { signIn, signOut } from "../api/tokens.ts";
import type { Caller } from "../api/types.ts";
import { LOCAL_URL, workerUrl } from "../api/url.ts";
import { CliError, messageOf } from "../terminal/errors.ts";
import { examples, printNote, printResult } from "../terminal/output.ts";
import { readSecret } from "../terminal/secret-input.ts";
import { apiCommand, urlOption, type WorkerOptions } from "./manage.ts";

const SECRETS_HELP = `
The password and the client's secret come from EDGE_AUTH_PASSWORD and
EDGE_AUTH_CLIENT_SECRET, else from a hidden prompt or lines of stdin, in that order.
In development they are "dotadmin" and "admin". An account with a second factor is
then asked for a code in the same way (EDGE_AUTH_OTP).`;

export function register(program: Command): void {
  program
    .command("login")
    .description("sign in as an admin, for the commands that manage a Worker")
    .argument("[identity]", "the admin", "admin")
    .addOption(urlOption("the Worker").default(LOCAL_URL))
    .option("--client <id>", "a client that signs in admins", "admin")
    .option("--otp <code>", "the code of an authenticator app, or a recovery code")
    .addHelpText("after", SECRETS_HELP)
    .addHelpText("after", examples("edge-auth login", "edge-auth login ops@example.com --url https://api.example.com"))
    .action(logIn);

  apiCommand(program, "logout", "end that login and forget it", "edge-auth logout").action(logOut);
}

async function logIn(identity: string, options: { url: string; client: string; otp?: string }): Promise<void> {
  const url = workerUrl(options.url);
  const password = await readSecret({ label: `Password of ${identity} at ${url}`, env: "EDGE_AUTH_PASSWORD" });
  const clientSecret = await readSecret({
    label: `Secret of the client "${options.client}"`,
    env: "EDGE_AUTH_CLIENT_SECRET",
  });
  const login = await signIn({ url, identity, clientId: options.client, clientSecret }, password, options.otp);
  const replaced = findLogin(url);
  saveLogin(login);
  if (replaced) await signOut(replaced).catch(() => printNote("The earlier login could not be ended."));

  const account = await new Management(login).get<Caller>("/security/account");
  printResult(
    { url, id: account.id, kind: account.kind, identity: account.identity, roles: account.roles },
    `Logged in to ${url} as ${account.identity} (${account.roles.join(", ")}).`,
  );
  if (account.kind !== "admin") printNote("This is a user's account. Managing the Worker takes an admin's.");
}

async function logOut(options: WorkerOptions): Promise<void> {
  const url = chooseWorker(options.url);
  const login = findLogin(url);
  // Forgotten first: the tokens must leave this machine even when the Worker is gone.
  forgetLogin(url);
  try {
    if (login) await signOut(login);
  } catch (error) {
    throw new CliError(
      `${messageOf(error)}\nThe login is forgotten here, but its session may live on. ` +
        'End it with "edge-auth session end" after your next login.',
    );
  }
  printResult({ url }, login ? `Logged out of ${url}.` : `You were not logged in to ${url}.`);
}
