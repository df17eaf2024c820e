// The route policies that `init` offers.

const DEFAULT = `ROUTES = [
  { path = "/", methods = ["GET"], allow = ["guest"] },
  { path = "/public/*", allow = ["guest"] },
  { path = "/admin/*", allow = ["admin"] },
  { path = "/*", allow = ["user", "admin"] },
]`;

/** Up to v5, guests have their routes under /account. */
const ACCOUNTS_V4 = `  { path = "/account/register", methods = ["POST"], allow = ["guest"] },
  { path = "/account/activate", methods = ["POST"], allow = ["guest"] },
  { path = "/account/activate/{hash}", methods = ["PATCH"], allow = ["guest"] },
  { path = "/account/recover-identity", methods = ["POST"], allow = ["guest"] },
  { path = "/account/reset-password", methods = ["POST"], allow = ["guest"] },
  { path = "/account/reset-password/{hash}", methods = ["GET", "PATCH"], allow = ["guest"] },
  # This version lets guests call its admins' "create user" route. Remove the next rule if your apps do not.
  { path = "/user", methods = ["POST"], allow = ["guest"] },
  { path = "/user/my-account", allow = ["user"] },
  { path = "/user/my-avatar", allow = ["user"] },`;

const ACCOUNTS_V6 = `  { path = "/user/account", methods = ["POST"], allow = ["guest"] },
  { path = "/user/account/activate", methods = ["POST"], allow = ["guest"] },
  { path = "/user/account/activate/{hash}", methods = ["PATCH"], allow = ["guest"] },
  { path = "/user/account/recover", methods = ["POST"], allow = ["guest"] },
  { path = "/user/account/reset-password", methods = ["POST"], allow = ["guest"] },
  { path = "/user/account/reset-password/{hash}", methods = ["GET", "PATCH"], allow = ["guest"] },
  { path = "/user/account", methods = ["GET", "PATCH", "DELETE"], allow = ["user"] },
  { path = "/user/account/avatar", allow = ["user"] },`;

const dotkernel = (accountRules: string) => `ROUTES = [
  { path = "/", methods = ["GET"], allow = ["guest"] },
  { path = "/error-report", methods = ["POST"], allow = ["guest"] },
${accountRules}
  { path = "/user/*", allow = ["admin"] },
  { path = "/admin/*", allow = ["admin"] },
  # The files in public/, which the web server gives out itself.
  { path = "/uploads/user/*", methods = ["GET"], allow = ["guest"] },
  { path = "/robots.txt", methods = ["GET"], allow = ["guest"] },
  { path = "/favicon.ico", methods = ["GET"], allow = ["guest"] },
  { path = "/.well-known/security.txt", methods = ["GET"], allow = ["guest"] },
]
# For clients that expect 403 for every refusal, as Dotkernel answers:
# COMPAT = "dotkernel"
# For browser apps, which Dotkernel's cors.local.php no longer lets sign in:
# CORS_ORIGINS = ["https://app.example.com"]`;

export const PRESETS = {
  default: DEFAULT,
  dotkernel: dotkernel(ACCOUNTS_V6),
  "dotkernel-v4": dotkernel(ACCOUNTS_V4),
  "dotkernel-v5": dotkernel(ACCOUNTS_V4),
  "dotkernel-v6": dotkernel(ACCOUNTS_V6),
  "dotkernel-v7": dotkernel(ACCOUNTS_V6),
};
