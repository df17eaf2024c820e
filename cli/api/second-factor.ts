// The part of `login` that follows the password: a code, or adding the app that makes the codes.
import { CliError } from "../terminal/errors.ts";
import { printNote } from "../terminal/output.ts";
import { readSecret } from "../terminal/secret-input.ts";
import { type ApiResponse, ApiError, send } from "./http.ts";
import type { RecoveryCodes, TotpOffer } from "./types.ts";

const TRIES = 3;

const canAskAgain = () => process.stdin.isTTY && !process.env.EDGE_AUTH_OTP;

/** Asks for a code and sends it. At a terminal, a wrong one does not cost typing the password again. */
export async function withCode(label: string, attempt: (code: string) => Promise<ApiResponse>): Promise<ApiResponse> {
  for (let tries = 1; ; tries += 1) {
    const answer = await attempt(await readSecret({ label, env: "EDGE_AUTH_OTP" }));
    if (answer.status !== 400 || tries === TRIES || !canAskAgain()) return answer;
    printNote("That code did not work. Each works once, and the device's clock must be right.");
  }
}

/** `token` is the `enrollment_token` of a refused sign-in. */
export async function enrol(url: string, token: string, password: string): Promise<void> {
  // A script's log must not get the key or the recovery codes.
  if (!canAskAgain())
    throw new CliError("This account must add a second factor first. Run login at a terminal, without EDGE_AUTH_OTP.");
  const post = (path: string, json: object) =>
    send(url, { method: "POST", path: `/security/account/${path}`, token, json, repeatable: false });

  const offer = await post("totp", { current_password: password });
  if (offer.status === 404) {
    throw new CliError(
      "This account needs a second factor, and without FACTOR_SECRET that is a passkey. " +
        `Add one at ${url}/security/ui/account?kind=admin, then log in with one of its recovery codes.`,
    );
  }
  if (offer.status !== 200) throw new ApiError(url, offer);
  const { secret, uri } = offer.body as TotpOffer;
  printNote([
    "This account needs a second factor. Give an authenticator app this key, or this link:",
    `  ${secret}`,
    `  ${uri}`,
  ]);

  const answer = await withCode("The code that the app shows", (otp) => post("totp/confirm", { otp }));
  if (answer.status !== 200) throw new ApiError(url, answer);
  const { recovery_codes: codes } = answer.body as RecoveryCodes;
  printNote([
    "Store these recovery codes now. Each stands in for the app once, and they are not shown again:",
    ...codes.map((code) => `  ${code}`),
  ]);
}
