// Makes the client's response from the origin's, as the gate has planned.
import type { OriginOutcome } from "./origin.ts";
import { type Edits, type Forward, type Handling, type Review, toResponse } from "./plan.ts";

const FIRST_CLOUDFLARE_STATUS = 520;

/** The gate's `review`. */
export type Reviewer = (sent: Forward["set"], response: Response | undefined, isTooSlow: boolean) => Review;

export function clientResponse(outcome: OriginOutcome, forward: Forward, review: Reviewer): Response {
  try {
    if (typeof outcome === "object" && isOrdinary(outcome, forward.answer))
      return edited(outcome, forward.answer?.edits);
    return reviewed(outcome, forward, review);
  } catch {
    // The runtime cannot copy every answer that it can receive, such as one with the status 600.
    return reviewed("unreachable", forward, review);
  }
}

/** A `Location` means nothing on a 200 (RFC 9110 §10.2.2), so most answers' headers need no look. */
function isOrdinary(response: Response, handling: Handling | undefined): boolean {
  if (handling?.reviewAlways || handling?.reviewIf.some((name) => response.headers.has(name))) return false;
  const { status } = response;
  return status === 200 || (status > 200 && status < FIRST_CLOUDFLARE_STATUS && !response.headers.has("location"));
}

function reviewed(outcome: OriginOutcome, { set }: Forward, review: Reviewer): Response {
  const verdict = review(set, typeof outcome === "object" ? outcome : undefined, outcome === "tooSlow");
  return verdict.action === "answer" ? toResponse(verdict) : edited(outcome as Response, verdict.edits);
}

function edited(original: Response, edits: Edits | null | undefined): Response {
  if (!edits) return original;
  if (edits.dropBody) original.body?.cancel().catch(() => {});
  const response = new Response(edits.dropBody ? null : original.body, original);
  const { headers } = response;
  for (const name of edits.drop) headers.delete(name);
  for (const [name, value] of edits.append) headers.append(name, value);
  return response;
}
