import { ApiError } from "../api/http.ts";
import { connect } from "../api/management.ts";
import { adminPath } from "../api/url.ts";
import { type Finding, ok, problem } from "./finding.ts";

const PROVES_LITTLE =
  "Cloudflare delivers to the verified destination addresses of your account even before the domain is onboarded, so try another address too.";

/** The Worker sends it, since only it has the binding and the secret. That takes a superuser's login. */
export async function checkTestMail(url: string, email: string, isCloudflareMail: boolean): Promise<Finding> {
  try {
    await connect({ url }).trigger(adminPath("mail"), { email });
    const taken = `A trial mail to ${email} was taken for delivery. See that it arrives.`;
    return ok(isCloudflareMail ? `${taken} ${PROVES_LITTLE}` : taken);
  } catch (error) {
    if (error instanceof ApiError && error.status === 404)
      return problem("Mail is off. Set MAIL_FROM or MAIL_WEBHOOK.");
    throw error;
  }
}
