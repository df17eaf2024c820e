// What these settings need from Cloudflare's dashboard, which the tool does not read.
import { type Settings, firstResourcePath, sendsMailThroughCloudflare, textSetting } from "../project/config.ts";

const MAIL = [
  'Turn off "Email preview" for the domain of MAIL_FROM. It is on for a new domain, and keeps whole mails, with their reset links, for about a week.',
  "Onboard the domain of MAIL_FROM for sending. Until then, only the verified destination addresses of your account get mail.",
  "A new account has a low daily mail quota. Keep SIGN_UP_MAILS_PER_DAY (500 by default) below it, so that there is room for password resets.",
];
const AI_BOTS =
  'Turn off "Block AI bots" for the zone. It refuses the calls of Claude to RESOURCES, after the sign-in has worked.';

export function dashboardReminders(settings: Settings): string[] {
  // A workers.dev address is in no zone of the operator's.
  const hasZone = URL.parse(textSetting(settings, "ISSUER") ?? "")?.hostname.endsWith(".workers.dev") === false;
  return [
    ...(sendsMailThroughCloudflare(settings) ? MAIL : []),
    ...(hasZone && firstResourcePath(settings) ? [AI_BOTS] : []),
  ];
}
