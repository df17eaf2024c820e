// Generated from /security/openapi.json by "npm run types". Do not edit.

export interface Schemas {
  Accepted?: Accepted;
  Account?: Account;
  AccountChange?: AccountChange;
  AccountPage?: AccountPage;
  AuditDetail?: AuditDetail;
  AuditEvent?: AuditEvent;
  AuditEventPage?: AuditEventPage;
  Caller?: Caller;
  Checks?: Checks;
  Client?: Client;
  ClientChange?: ClientChange;
  ClientPage?: ClientPage;
  Confirmation?: Confirmation;
  DescriptionChange?: DescriptionChange;
  Difference?: Difference;
  DotkernelError?: DotkernelError;
  Error?: Error;
  FirstCode?: FirstCode;
  Health?: Health;
  Import?: Import;
  ImportProblem?: ImportProblem;
  ImportReport?: ImportReport;
  ImportedAccount?: ImportedAccount;
  ImportedClient?: ImportedClient;
  Introspection?: Introspection;
  Jwk?: Jwk;
  Jwks?: Jwks;
  Messages?: Messages;
  Metadata?: Metadata;
  NewAccount?: NewAccount;
  NewAddress?: NewAddress;
  NewClient?: NewClient;
  NewRole?: NewRole;
  NewScope?: NewScope;
  OAuthError?: OAuthError;
  OAuthTokenRequest?: OAuthTokenRequest;
  OAuthTokens?: OAuthTokens;
  OpenApi?: OpenApi;
  OwnerProof?: OwnerProof;
  PasswordChange?: PasswordChange;
  Recipient?: Recipient;
  RecoveryCodes?: RecoveryCodes;
  Registered?: Registered;
  Registration?: Registration;
  Revoked?: Revoked;
  Role?: Role;
  RolePage?: RolePage;
  Scope?: Scope;
  ScopePage?: ScopePage;
  SecretRotation?: SecretRotation;
  Session?: Session;
  SessionPage?: SessionPage;
  Settings?: Settings;
  SignInCount?: SignInCount;
  SignInCounts?: SignInCounts;
  TokenPair?: TokenPair;
  TokenQuery?: TokenQuery;
  TokenRequest?: TokenRequest;
  TotpOffer?: TotpOffer;
  UserInfo?: UserInfo;
  WholeAccount?: WholeAccount;
}
/**
 * The same whether or not a mail follows.
 */
export interface Accepted {}
export interface Account {
  /**
   * Unix seconds.
   */
  created_at: number;
  email?: string;
  /**
   * Only if it has any.
   */
  factors?: ("passkey" | "totp")[];
  id: string;
  identity: string;
  kind: "user" | "admin";
  /**
   * At most 20 different names.
   */
  roles: string[];
  status: "active" | "pending" | "inactive";
  /**
   * Unix seconds.
   */
  updated_at: number;
}
export interface AccountChange {
  /**
   * Where its mail goes. Without one, to the identity if that is an address.
   */
  email?: string | null;
  /**
   * Trimmed, then 1 to 191 characters without control characters. Unique in its table whatever the letter case or Unicode composition.
   */
  identity?: string;
  /**
   * At least 8 characters and at most 1,024 bytes.
   */
  password?: string;
  /**
   * bcrypt ($2a$, $2b$, $2y$) of cost 4 to 13, or Argon2 with at most 64 MiB, 256 MiB of memory times passes, and 16 lanes. The hash that was last received is no change.
   */
  password_hash?: string;
  /**
   * At most 20 different names.
   */
  roles?: string[];
  status?: "active" | "pending" | "inactive";
}
export interface AccountPage {
  items: Account[];
  /**
   * Pass as `cursor` for the next page; null on the last.
   */
  next_cursor: string | null;
}
export interface AuditDetail {
  [k: string]: unknown;
}
export interface AuditEvent {
  action: string;
  actor: string | null;
  /**
   * If that is an account that exists.
   */
  actor_identity?: string;
  address: string | null;
  /**
   * Unix seconds.
   */
  at: number;
  /**
   * How many events this row stands for.
   */
  count: number;
  detail: AuditDetail;
  id: number;
  target: string | null;
  target_identity?: string;
}
export interface AuditEventPage {
  items: AuditEvent[];
  /**
   * Pass as `cursor` for the next page; null on the last.
   */
  next_cursor: string | null;
}
export interface Caller {
  client_id: string;
  /**
   * Unix seconds.
   */
  created_at: number;
  email?: string;
  /**
   * Only if it has any.
   */
  factors?: ("passkey" | "totp")[];
  id: string;
  identity: string;
  kind: "user" | "admin" | "client";
  /**
   * At most 20 different names.
   */
  roles: string[];
  scopes: string[];
  status: "active" | "pending" | "inactive";
  /**
   * Unix seconds.
   */
  updated_at: number;
}
export interface Checks {
  database: "ok" | "failing";
  refresh_tokens: "ok" | "failing";
  signing_key: "ok" | "failing";
}
export interface Client {
  client_credentials: boolean;
  /**
   * Unix seconds.
   */
  created_at: number;
  /**
   * At most 20 different names or URLs, of 1,300 characters in all.
   */
  default_scopes: string[];
  /**
   * A URL, if it is known by a metadata document.
   */
  id: string;
  introspect: boolean;
  /**
   * All but superusers.
   */
  manage_admins: boolean;
  manage_users: boolean;
  /**
   * What pages call it; its id by default.
   */
  name: string;
  /**
   * It may send passwords. True by default, unless `public`.
   */
  password_grant: boolean;
  /**
   * At most 20, matched exactly; a loopback one on any port. Plain http only on loopback.
   */
  post_logout_redirect_uris: string[];
  previous_secret_expires_at: number | null;
  /**
   * It has no secret, and must use PKCE.
   */
  public: boolean;
  /**
   * At most 20, matched exactly; a loopback one on any port. Plain http only on loopback.
   */
  redirect_uris: string[];
  /**
   * Only if it registered itself.
   */
  registration?: "metadata" | "dynamic";
  revoked: boolean;
  /**
   * At most 20 different names.
   */
  roles: string[];
  /**
   * At most 20 different names or URLs, of 1,300 characters in all.
   */
  scopes: string[];
  /**
   * Only in the answer that generated it.
   */
  secret?: string;
  /**
   * Whose sign-ins it takes; null for none.
   */
  signs_in: ("user" | "admin") | null;
  /**
   * It needs consent and a `resource`, and signs in users by the code flow only.
   */
  third_party: boolean;
  uid: string;
  /**
   * Unix seconds.
   */
  updated_at: number;
}
export interface ClientChange {
  client_credentials?: boolean;
  /**
   * At most 20 different names or URLs, of 1,300 characters in all.
   */
  default_scopes?: string[];
  introspect?: boolean;
  /**
   * All but superusers.
   */
  manage_admins?: boolean;
  manage_users?: boolean;
  /**
   * What pages call it; its id by default.
   */
  name?: string;
  /**
   * It may send passwords. True by default, unless `public`.
   */
  password_grant?: boolean;
  /**
   * At most 20, matched exactly; a loopback one on any port. Plain http only on loopback.
   */
  post_logout_redirect_uris?: string[];
  /**
   * It has no secret, and must use PKCE.
   */
  public?: boolean;
  /**
   * At most 20, matched exactly; a loopback one on any port. Plain http only on loopback.
   */
  redirect_uris?: string[];
  revoked?: boolean;
  /**
   * At most 20 different names.
   */
  roles?: string[];
  /**
   * At most 20 different names or URLs, of 1,300 characters in all.
   */
  scopes?: string[];
  /**
   * Whose sign-ins it takes; null for none.
   */
  signs_in?: ("user" | "admin") | null;
  /**
   * It needs consent and a `resource`, and signs in users by the code flow only.
   */
  third_party?: boolean;
}
export interface ClientPage {
  items: Client[];
  /**
   * Pass as `cursor` for the next page; null on the last.
   */
  next_cursor: string | null;
}
/**
 * `password` is required, except to confirm a new address.
 */
export interface Confirmation {
  /**
   * At least 8 characters and at most 1,024 bytes.
   */
  password?: string;
  /**
   * From the mail.
   */
  token: string;
}
export interface DescriptionChange {
  description?: string;
}
/**
 * What a dry run would do.
 */
export interface Difference {
  changed: ("email" | "identity" | "password" | "roles" | "status")[];
  created: boolean;
}
export interface DotkernelError {
  /**
   * With `mfa_enrollment_required`: a Bearer token for adding an authenticator app.
   */
  enrollment_token?: string;
  error: string;
  error_description: string;
  hint?: string;
  message: string;
}
export interface Error {
  error: Messages;
}
export interface Messages {
  messages: string[];
}
export interface FirstCode {
  /**
   * A code from an authenticator app, or a recovery code.
   */
  otp: string;
}
export interface Health {
  checks: Checks;
  status: "ok" | "unavailable";
  /**
   * Only if there are any: `no_visitor_address`, `revocation_log_overflow`.
   */
  warnings?: string[];
}
export interface Import {
  /**
   * A row of another form is reported as failed.
   */
  admins?: unknown[];
  /**
   * A row of another form is reported as failed.
   */
  clients?: unknown[];
  /**
   * Only say what would change.
   */
  dry_run?: boolean;
  /**
   * Also change and delete rows that exist.
   */
  update?: boolean;
  /**
   * A row of another form is reported as failed.
   */
  users?: unknown[];
}
export interface ImportProblem {
  cause: string;
  /**
   * Counted from 0.
   */
  index: number;
  table: "users" | "admins" | "clients";
}
export interface ImportReport {
  created: number;
  /**
   * Only with `update`.
   */
  deleted?: number;
  /**
   * Only say what would change.
   */
  dry_run: boolean;
  failed: number;
  problems: ImportProblem[];
  skipped: number;
  unchanged: number;
  /**
   * Only with `update`.
   */
  updated?: number;
}
export interface ImportedAccount {
  /**
   * Unix seconds.
   */
  created_at?: number;
  /**
   * Where its mail goes. Without one, to the identity if that is an address.
   */
  email?: string | null;
  id?: string;
  /**
   * Trimmed, then 1 to 191 characters without control characters. Unique in its table whatever the letter case or Unicode composition.
   */
  identity: string;
  /**
   * bcrypt ($2a$, $2b$, $2y$) of cost 4 to 13, or Argon2 with at most 64 MiB, 256 MiB of memory times passes, and 16 lanes. The hash that was last received is no change.
   */
  password_hash: string;
  /**
   * At most 20 different names.
   */
  roles?: string[];
  status?: "active" | "pending" | "inactive" | "deleted";
}
export interface ImportedClient {
  client_credentials?: boolean;
  /**
   * At most 20 different names or URLs, of 1,300 characters in all.
   */
  default_scopes?: string[];
  id: string;
  introspect?: boolean;
  /**
   * All but superusers.
   */
  manage_admins?: boolean;
  manage_users?: boolean;
  /**
   * What pages call it; its id by default.
   */
  name?: string;
  /**
   * It may send passwords. True by default, unless `public`.
   */
  password_grant?: boolean;
  /**
   * At most 20, matched exactly; a loopback one on any port. Plain http only on loopback.
   */
  post_logout_redirect_uris?: string[];
  /**
   * It has no secret, and must use PKCE.
   */
  public?: boolean;
  /**
   * At most 20, matched exactly; a loopback one on any port. Plain http only on loopback.
   */
  redirect_uris?: string[];
  revoked?: boolean;
  /**
   * At most 20 different names.
   */
  roles?: string[];
  /**
   * At most 20 different names or URLs, of 1,300 characters in all.
   */
  scopes?: string[];
  /**
   * As a `password_hash`, or the `$sha256$` form of an export. Required unless `public`.
   */
  secret_hash?: string;
  /**
   * Whose sign-ins it takes; null for none.
   */
  signs_in?: ("user" | "admin") | null;
  /**
   * It needs consent and a `resource`, and signs in users by the code flow only.
   */
  third_party?: boolean;
}
export interface Introspection {
  active: boolean;
  amr?: string[];
  client_id?: string;
  exp?: number;
  iat?: number;
  iss?: string;
  kind?: "user" | "admin" | "client";
  roles?: string[];
  scope?: string;
  sid?: string;
  sub?: string;
  token_type?: string;
  uid?: string;
  [k: string]: unknown;
}
export interface Jwk {
  alg: "RS256";
  e: string;
  kid: string;
  kty: "RSA";
  n: string;
  use: "sig";
}
/**
 * The signing key and VERIFY_KEYS.
 */
export interface Jwks {
  keys: Jwk[];
}
export interface Metadata {
  grant_types_supported: string[];
  introspection_endpoint: string;
  issuer: string;
  jwks_uri: string;
  response_types_supported: string[];
  revocation_endpoint: string;
  token_endpoint: string;
  token_endpoint_auth_methods_supported: string[];
  [k: string]: unknown;
}
/**
 * Needs `password` or `password_hash`. A new account is by default active, with the role `user` or `admin`.
 */
export interface NewAccount {
  /**
   * Where its mail goes. Without one, to the identity if that is an address.
   */
  email?: string | null;
  id?: string;
  /**
   * Trimmed, then 1 to 191 characters without control characters. Unique in its table whatever the letter case or Unicode composition.
   */
  identity: string;
  /**
   * At least 8 characters and at most 1,024 bytes.
   */
  password?: string;
  /**
   * bcrypt ($2a$, $2b$, $2y$) of cost 4 to 13, or Argon2 with at most 64 MiB, 256 MiB of memory times passes, and 16 lanes. The hash that was last received is no change.
   */
  password_hash?: string;
  /**
   * At most 20 different names.
   */
  roles?: string[];
  status?: "active" | "pending" | "inactive";
}
export interface NewAddress {
  current_password: string;
  /**
   * One address of at most 191 characters.
   */
  email: string;
  /**
   * Needed if the account has a second factor that this login session did not use.
   */
  otp?: string;
}
/**
 * By default the client has no permission, no role and the scope `api`; `default_scopes` defaults to `scopes`.
 */
export interface NewClient {
  client_credentials?: boolean;
  /**
   * At most 20 different names or URLs, of 1,300 characters in all.
   */
  default_scopes?: string[];
  id: string;
  introspect?: boolean;
  /**
   * All but superusers.
   */
  manage_admins?: boolean;
  manage_users?: boolean;
  /**
   * What pages call it; its id by default.
   */
  name?: string;
  /**
   * It may send passwords. True by default, unless `public`.
   */
  password_grant?: boolean;
  /**
   * At most 20, matched exactly; a loopback one on any port. Plain http only on loopback.
   */
  post_logout_redirect_uris?: string[];
  /**
   * It has no secret, and must use PKCE.
   */
  public?: boolean;
  /**
   * At most 20, matched exactly; a loopback one on any port. Plain http only on loopback.
   */
  redirect_uris?: string[];
  revoked?: boolean;
  /**
   * At most 20 different names.
   */
  roles?: string[];
  /**
   * At most 20 different names or URLs, of 1,300 characters in all.
   */
  scopes?: string[];
  /**
   * Generated if left out.
   */
  secret?: string;
  /**
   * Whose sign-ins it takes; null for none.
   */
  signs_in?: ("user" | "admin") | null;
  /**
   * It needs consent and a `resource`, and signs in users by the code flow only.
   */
  third_party?: boolean;
}
export interface NewRole {
  description?: string;
  kind: "user" | "admin" | "client";
  name: string;
}
export interface NewScope {
  description?: string;
  name: string;
}
export interface OAuthError {
  error: string;
  error_description?: string;
  [k: string]: unknown;
}
/**
 * `password` needs `username` and `password`; `refresh_token` needs `refresh_token`. The client authenticates here or with HTTP Basic. Other fields are ignored.
 */
export interface OAuthTokenRequest {
  client_id?: string;
  client_secret?: string;
  /**
   * For `authorization_code`, which needs `BROWSER_SIGN_IN`.
   */
  code?: string;
  code_verifier?: string;
  grant_type: "password" | "refresh_token" | "client_credentials" | "authorization_code";
  /**
   * A code from an authenticator app, or a recovery code.
   */
  otp?: string;
  password?: string;
  redirect_uri?: string;
  refresh_token?: string;
  /**
   * Confines the token to one of `RESOURCES` (RFC 8707).
   */
  resource?: string;
  /**
   * Space-separated, or a list.
   */
  scope?: string | string[];
  username?: string;
  [k: string]: unknown;
}
/**
 * `client_credentials` gives no refresh token.
 */
export interface OAuthTokens {
  access_token: string;
  expires_in: number;
  /**
   * In the code flow, with the scope `openid`.
   */
  id_token?: string;
  refresh_token?: string;
  scope: string;
  token_type: "Bearer";
}
export interface OpenApi {
  [k: string]: unknown;
}
export interface OwnerProof {
  current_password: string;
  /**
   * Needed if the account has a second factor that this login session did not use.
   */
  otp?: string;
}
export interface PasswordChange {
  current_password: string;
  /**
   * At least 8 characters and at most 1,024 bytes.
   */
  new_password: string;
  /**
   * Needed if the account has a second factor that this login session did not use.
   */
  otp?: string;
}
export interface Recipient {
  /**
   * One address of at most 191 characters.
   */
  email: string;
}
/**
 * Shown only here.
 */
export interface RecoveryCodes {
  recovery_codes: string[];
}
export interface Registered {
  client_id: string;
  client_name?: string;
  client_secret?: string;
  redirect_uris: string[];
  token_endpoint_auth_method?: string;
  [k: string]: unknown;
}
export interface Registration {
  client_name?: string;
  redirect_uris: string[];
  token_endpoint_auth_method?: string;
  [k: string]: unknown;
}
/**
 * The token is revoked, or was not valid.
 */
export interface Revoked {}
export interface Role {
  description: string;
  kind: "user" | "admin" | "client";
  name: string;
}
export interface RolePage {
  items: Role[];
  /**
   * Pass as `cursor` for the next page; null on the last.
   */
  next_cursor: string | null;
}
export interface Scope {
  description: string;
  name: string;
}
export interface ScopePage {
  items: Scope[];
  /**
   * Pass as `cursor` for the next page; null on the last.
   */
  next_cursor: string | null;
}
export interface SecretRotation {
  /**
   * Seconds for which the old secret still works; a day by default.
   */
  overlap?: number;
  /**
   * Generated if left out.
   */
  secret?: string;
}
export interface Session {
  address: string;
  client_id: string;
  /**
   * Unix seconds.
   */
  created_at: number;
  /**
   * Whether it is the caller's own.
   */
  current: boolean;
  device?: string;
  /**
   * Unix seconds.
   */
  expires_at: number;
  id: string;
  /**
   * Unix seconds.
   */
  refreshed_at: number;
  scopes: string[];
}
export interface SessionPage {
  items: Session[];
  /**
   * Pass as `cursor` for the next page; null on the last.
   */
  next_cursor: string | null;
}
export interface Settings {
  doubts: unknown[];
  features: unknown;
  resources: unknown[];
  routes: unknown[];
}
export interface SignInCount {
  /**
   * A multiple of `step`.
   */
  at: number;
  failures: number;
  sign_ins: number;
}
/**
 * Steps with neither are left out.
 */
export interface SignInCounts {
  items: SignInCount[];
}
export interface TokenPair {
  access_token: string;
  expires_in: number;
  refresh_token: string;
  token_type: "Bearer";
}
export interface TokenQuery {
  client_id?: string;
  client_secret?: string;
  token: string;
  /**
   * Ignored: a token shows its own type.
   */
  token_type_hint?: {
    [k: string]: unknown;
  };
  [k: string]: unknown;
}
/**
 * `password` needs `username` and `password`; `refresh_token` needs `refresh_token`. The client authenticates here or with HTTP Basic. Other fields are ignored.
 */
export interface TokenRequest {
  client_id?: string;
  client_secret?: string;
  grant_type: "password" | "refresh_token";
  /**
   * A code from an authenticator app, or a recovery code.
   */
  otp?: string;
  password?: string;
  refresh_token?: string;
  /**
   * Confines the token to one of `RESOURCES` (RFC 8707).
   */
  resource?: string;
  /**
   * Space-separated, or a list.
   */
  scope?: string | string[];
  username?: string;
  [k: string]: unknown;
}
export interface TotpOffer {
  /**
   * In base32.
   */
  secret: string;
  /**
   * For a QR code.
   */
  uri: string;
}
export interface UserInfo {
  /**
   * With the scope `email`.
   */
  email?: string;
  email_verified?: boolean;
  kind: "user" | "admin" | "client";
  /**
   * The identity; with the scope `profile`.
   */
  preferred_username?: string;
  /**
   * The account's id.
   */
  sub: string;
  updated_at?: number;
}
/**
 * Needs `password` or `password_hash`. A new account is by default active, with the role `user` or `admin`.
 */
export interface WholeAccount {
  /**
   * Where its mail goes. Without one, to the identity if that is an address.
   */
  email?: string | null;
  /**
   * Trimmed, then 1 to 191 characters without control characters. Unique in its table whatever the letter case or Unicode composition.
   */
  identity: string;
  /**
   * At least 8 characters and at most 1,024 bytes.
   */
  password?: string;
  /**
   * bcrypt ($2a$, $2b$, $2y$) of cost 4 to 13, or Argon2 with at most 64 MiB, 256 MiB of memory times passes, and 16 lanes. The hash that was last received is no change.
   */
  password_hash?: string;
  /**
   * At most 20 different names.
   */
  roles?: string[];
  status?: "active" | "pending" | "inactive";
}
