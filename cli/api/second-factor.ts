// The part of `login` that follows the password: a code, or adding the app that makes the codes.
import { CliError } from "../errors.ts";
import { printNote } from "../output.ts";
import { readSecret } from "../secret-input.ts";
import { Refusal, send } from "./http.ts";

const TRIES = 3;

export const askForCode = (label = "Code from your authenticator app, or a recovery code") =>
  readSecret({ label, env: "EDGE_AUTH_OTP" });

/** `token` is the `enrollment_token` of a refused sign-in. Gives a code to sign in with. */
export async function enrol(url: string, token: string, password: string): Promise<string> {
  const onPage = `Add one at ${url}/security/ui/account?kind=admin, then log in with one of its recovery codes.`;
  if (!process.stdin.isTTY || process.env.EDGE_AUTH_OTP) {
    throw new CliError("This account must add a second factor first. Run login at a terminal, without EDGE_AUTH_OTP.");
  }
  const post = (path: string, json: object) =>
    send(url, { method: "POST", path: `/security/account/${path}`, token, json, repeatable: false });

  const offer = await post("totp", { current_password: password });
  if (offer.status === 404) throw new CliError(`This account needs a second factor, and without FACTOR_SECRET that is a passkey. ${onPage}`);
  if (offer.status !== 200) throw new Refusal(url, offer);
  const { secret, uri } = offer.body as { secret: string; uri: string };
  printNote(["This account needs a second factor. Give an authenticator app this key, or this link:", `  ${secret}`, `  ${uri}`]);

  for (let attempt = 1; ; attempt += 1) {
    const answer = await post("totp/confirm", { otp: await askForCode("The code that the app shows") });
    if (answer.status === 200) {
      const { recovery_codes: codes } = answer.body as { recovery_codes: string[] };
      printNote(["Store these recovery codes now. Each stands in for the app once, and they are not shown again:", ...codes.map((code) => `  ${code}`)]);
      return askForCode("That code is spent. The next one that the app shows");
    }
    if (answer.status !== 400 || attempt === TRIES) throw new Refusal(url, answer);
    printNote("That code did not work. Check the key and the device's clock.");
  }
}
