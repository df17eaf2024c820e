import { Option, type Command } from "commander";
import { NoResponse, ApiError } from "../api/http.ts";
import { connect } from "../api/management.ts";
import type { Client } from "../api/types.ts";
import { splitUris } from "../api/uri-list.ts";
import { adminPath } from "../api/url.ts";
import { CliError } from "../terminal/errors.ts";
import { examples, printNote } from "../terminal/output.ts";
import { ownCommand } from "../terminal/own-command.ts";
import { readSecret } from "../terminal/secret-input.ts";
import { apiCommand, names, printRecord, requireChange, wholeNumber, type WorkerOptions } from "./manage.ts";
import { addDelete, addList } from "./named.ts";

interface ClientOptions extends WorkerOptions {
  name?: string;
  signsIn?: string;
  public?: boolean;
  thirdParty?: boolean;
  passwordGrant?: boolean;
  redirectUris?: string[];
  postLogoutRedirectUris?: string[];
  clientCredentials?: boolean;
  introspect?: boolean;
  manageUsers?: boolean;
  manageAdmins?: boolean;
  revoked?: boolean;
  roles?: string[];
  scopes?: string[];
  defaultScopes?: string[];
  chooseSecret?: boolean;
  overlap?: number;
}

const SWITCHES = {
  public: "has no secret and must use PKCE",
  "third-party": "is someone else's app: it needs a user's consent, and gets tokens for one of RESOURCES",
  "client-credentials": "may get tokens of its own",
  introspect: "may introspect tokens",
  "manage-users": "may manage users with its own tokens",
  "manage-admins": "may manage admins other than superusers with its own tokens",
  revoked: "is refused, and its tokens end",
};
const LIST_FIELDS = [
  "id",
  "signs_in",
  "client_credentials",
  "revoked",
  "roles",
  "scopes",
  "public",
  "third_party",
  "registration",
  "name",
  "redirect_uris",
];
const CREATE_SAMPLES = [
  "edge-auth client create mobile --signs-in user",
  "edge-auth client create notes --public --signs-in user --redirect-uris https://notes.example.com/callback",
  "edge-auth client create partner --third-party --scopes notes.read --redirect-uris https://partner.example/callback",
  "edge-auth client create billing --client-credentials --roles service",
];

const ROTATION_HELP = `
During an overlap, another rotation replaces only the newer secret if that has
never been used, and otherwise ends the older one. --overlap 0 ends both.`;

export function register(program: Command): void {
  const group = program
    .command("client")
    .description("manage OAuth clients")
    .addHelpText("after", examples(...CREATE_SAMPLES));
  addList(group, LIST_FIELDS);

  apiCommand(group, "show <id>", "show one client", "edge-auth client show frontend").action(
    async (id: string, options: WorkerOptions) => printRecord(await connect(options).get(adminPath("clients", id))),
  );

  withClientOptions(apiCommand(group, "create <id>", "add a client and show its secret once", ...CREATE_SAMPLES))
    .addOption(chooseSecretOption().conflicts("public"))
    .action(create);

  const update = apiCommand(
    group,
    "update <id>",
    "change what a client may do",
    "edge-auth client update mobile --revoked",
  );
  withClientOptions(update).action(async (id: string, options: ClientOptions) => {
    const changes = requireChange(clientFields(options));
    const client = await connect(options).patch<Client>(adminPath("clients", id), changes);
    printRecord(client);
    if (options.clientCredentials || options.roles) printRouteAdvice(client);
    warnIfCannotSignIn(client);
    if (options.public === false) printNote(`If it has no secret yet: ${ownCommand()} client rotate-secret ${id}`);
  });
  for (const name of Object.keys(SWITCHES)) update.option(`--no-${name}`, `undo --${name}`);

  apiCommand(group, "rotate-secret <id>", "replace the secret", "edge-auth client rotate-secret mobile --overlap 3600")
    .option("--overlap <seconds>", "how long the old secret still works (default: a day)", wholeNumber(0))
    .addOption(chooseSecretOption())
    .addHelpText("after", ROTATION_HELP)
    .action(rotateSecret);

  addDelete(group, "<id>", "delete a client and end its sessions", "mobile");
}

function withClientOptions(command: Command): Command {
  command.addOption(new Option("--signs-in <kind>", "whose accounts it signs in").choices(["user", "admin", "none"]));
  for (const [name, meaning] of Object.entries(SWITCHES)) command.option(`--${name}`, `it ${meaning}`);
  return command
    .option("--name <text>", "what the sign-in page calls it (default: its id)")
    .option("--redirect-uris <uris>", 'where the code flow may return to, comma-separated; "" for none', uris)
    .option("--post-logout-redirect-uris <uris>", "where signing out may return to", uris)
    .option("--password-grant", "it may send passwords (default, unless --public or --third-party)")
    .option("--no-password-grant", "it signs people in only by the code flow")
    .option("--roles <names>", 'the roles of its own tokens, comma-separated; "" for none', names)
    .option("--scopes <names>", "the scopes it may ask for", names)
    .option("--default-scopes <names>", "the scopes it gets without asking", names);
}

function uris(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...splitUris(text)];
}

function chooseSecretOption(): Option {
  return new Option("--choose-secret", "take the secret from EDGE_AUTH_NEW_CLIENT_SECRET, a hidden prompt or stdin");
}

function clientFields(options: ClientOptions) {
  return {
    name: options.name,
    public: options.public,
    third_party: options.thirdParty,
    password_grant: options.passwordGrant,
    redirect_uris: options.redirectUris,
    post_logout_redirect_uris: options.postLogoutRedirectUris,
    signs_in: options.signsIn === "none" ? null : options.signsIn,
    client_credentials: options.clientCredentials,
    introspect: options.introspect,
    manage_users: options.manageUsers,
    manage_admins: options.manageAdmins,
    revoked: options.revoked,
    roles: options.roles,
    scopes: options.scopes,
    default_scopes: options.defaultScopes,
  };
}

async function chosenSecret(id: string, { chooseSecret }: ClientOptions): Promise<string | undefined> {
  if (!chooseSecret) return undefined;
  return readSecret({ label: `New secret for ${id}`, env: "EDGE_AUTH_NEW_CLIENT_SECRET", confirm: true });
}

function printWithSecret(client: Client): void {
  printRecord(client);
  if (client.secret) printNote("Store the secret now. It cannot be shown again.");
}

/** The default rules name only roles of users and admins, which a client cannot hold. */
function printRouteAdvice({ id, client_credentials: hasOwnTokens, roles }: Client): void {
  if (!hasOwnTokens) return;
  const rule = `  { path = "/reports/*", allow = ${JSON.stringify(roles.length > 0 ? roles : ["service"])} }`;
  if (roles.length > 0) {
    printNote(["Beyond guest routes, its own tokens pass only where a rule in ROUTES allows its role, such as:", rule]);
    return;
  }
  printNote([
    "Its own tokens reach only guest routes so far. For the others it needs a role:",
    `  ${ownCommand()} role create service --kind client`,
    `  ${ownCommand()} client update ${id} --roles service`,
    "and a rule in ROUTES that allows that role, above any wider rule, such as:",
    rule,
  ]);
}

function warnIfCannotSignIn(client: Client): void {
  if (client.signs_in && !client.password_grant && client.redirect_uris?.length === 0) {
    printNote(`It cannot sign anyone in. Give it --redirect-uris${client.third_party ? "" : ", or --password-grant"}.`);
  }
}

async function create(id: string, options: ClientOptions): Promise<void> {
  const api = connect(options);
  const secret = await chosenSecret(id, options);
  const client = await api.post<Client>(adminPath("clients"), { id, secret, ...clientFields(options) });
  printWithSecret(client);
  // A client that manages accounts calls the Worker, and needs no way to the origin.
  if (options.roles || !(options.manageUsers || options.manageAdmins)) printRouteAdvice(client);
  warnIfCannotSignIn(client);
  if (options.thirdParty && !options.scopes)
    printNote("It can have only those scopes of a resource that --scopes gives it.");
  if (!client.signs_in && !options.clientCredentials && !options.introspect) {
    printNote('It cannot get tokens yet. Give it --signs-in or --client-credentials with "edge-auth client update".');
  }
}

/** The rotation may have happened, with a secret that nobody saw. */
function withRotationAdvice(error: unknown, { overlap }: ClientOptions): unknown {
  if (!(error instanceof NoResponse || (error instanceof ApiError && error.status >= 500))) return error;
  const advice =
    overlap === 0
      ? "The old secret may have stopped. Run this again to get a new one."
      : "Run this again before the overlap ends. That replaces a secret that was never used, and keeps the one in use.";
  return new CliError(`${error.message}\n${advice}`);
}

async function rotateSecret(id: string, options: ClientOptions): Promise<void> {
  const api = connect(options);
  const chosen = await chosenSecret(id, options);
  const client = await api
    .post<Client>(adminPath("clients", id, "secret"), { secret: chosen, overlap: options.overlap })
    .catch((error) => Promise.reject(withRotationAdvice(error, options)));
  printWithSecret(client);
  const secret = chosen ?? client.secret;
  if (secret) api.adoptSecret(client.id, secret);
}
