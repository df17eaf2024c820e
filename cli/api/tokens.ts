// Starts, renews and ends the tool's own login session.
import { ApiError, send, type ApiResponse } from "./http.ts";
import type { Login } from "./logins.ts";
import { enrol, withCode } from "./second-factor.ts";

type Credentials = Omit<Login, "accessToken" | "refreshToken">;

function post(credentials: Credentials, path: string, fields: Record<string, string>): Promise<ApiResponse> {
  const form = { ...fields, client_id: credentials.clientId, client_secret: credentials.clientSecret };
  return send(credentials.url, { method: "POST", path, form, repeatable: true });
}

function withTokens(credentials: Credentials, answer: ApiResponse, advice: string): Login {
  const { access_token, refresh_token } = (answer.body ?? {}) as Record<string, unknown>;
  if (answer.status === 200 && typeof access_token === "string" && typeof refresh_token === "string") {
    return { ...credentials, accessToken: access_token, refreshToken: refresh_token };
  }
  throw new ApiError(credentials.url, answer, [400, 401].includes(answer.status) ? advice : "");
}

export async function signIn(credentials: Credentials, password: string, otp?: string): Promise<Login> {
  const fields = { grant_type: "password", username: credentials.identity, password };
  const attempt = (code?: string) => post(credentials, "/oauth/token", code ? { ...fields, otp: code } : fields);
  const answer = await attempt(otp);
  const { error, enrollment_token: token } = (answer.body ?? {}) as Record<string, unknown>;
  if (typeof token === "string") await enrol(credentials.url, token, password);
  if (typeof token === "string" || error === "mfa_required") {
    const label =
      error === "mfa_required"
        ? "Code from your authenticator app, or a recovery code"
        : "The next code that the app shows";
    return withTokens(
      credentials,
      await withCode(label, attempt),
      "The password is right, and the code is not. Each code works once.",
    );
  }
  const advice =
    answer.status === 401
      ? `Check the secret of the client "${credentials.clientId}".`
      : `Check the identity and the password${otp ? " and the code" : ""}, that the account is an active admin, and that the client "${credentials.clientId}" signs in admins.`;
  return withTokens(credentials, answer, advice);
}

export async function refresh(login: Login): Promise<Login> {
  const answer = await post(login, "/oauth/token", { grant_type: "refresh_token", refresh_token: login.refreshToken });
  return withTokens(login, answer, `Your login has ended. Run: edge-auth login --url ${login.url}`);
}

export async function signOut(login: Login): Promise<void> {
  const answer = await post(login, "/oauth/revoke", { token: login.refreshToken });
  if (answer.status !== 200) throw new ApiError(login.url, answer);
}
