// Sends a request to the origin as the gate has planned. No body enters Wasm.
import type { RequestInvocation } from "./invocation.ts";
import type { Forward } from "./plan.ts";

export type OriginOutcome = Response | "unreachable" | "tooSlow";

/** A fetch that is still under way ends with the invocation, which is cheaper than a signal on every request. */
export function exchange(
  { env, request: received }: RequestInvocation,
  forward: Forward,
  signal?: AbortSignal,
): Promise<OriginOutcome> {
  return new Promise((resolve) => {
    const request = changed(received, forward, signal);
    let timer: ReturnType<typeof setTimeout> | undefined;
    let isOver = false;
    const startTimer = () => {
      if (!isOver) timer = setTimeout(resolve, forward.timeoutMs, "tooSlow");
    };
    const end = (outcome: OriginOutcome) => {
      isOver = true;
      if (timer !== undefined) clearTimeout(timer);
      resolve(outcome);
    };
    const upload = forward.longUpload && request.body ? watched(request.body, request.headers, startTimer) : undefined;
    if (!upload) startTimer();
    const answer = env.ORIGIN?.fetch ? env.ORIGIN.fetch(request, upload) : fetch(request, upload);
    answer.then(end, () => end("unreachable"));
  });
}

/** Changing the new request's own headers spares the runtime two copies of them. */
function changed(
  received: Request,
  { url, drop, set, bypassCache }: Forward,
  signal: AbortSignal | undefined,
): Request {
  const options = { redirect: "manual", cache: bypassCache ? "no-store" : undefined, signal } as const;
  const request = new Request(url === received.url ? received : new Request(url, received), options);
  const { headers } = request;
  for (const name of drop) headers.delete(name);
  for (const name in set) headers.set(name, set[name] as string);
  return request;
}

/** The request's body, through a native pipe that keeps its length and tells when it has ended. */
function watched(body: ReadableStream, headers: Headers, onEnd: () => void): RequestInit {
  const length = headers.has("transfer-encoding") ? null : headers.get("content-length");
  const pipe = length === null ? new IdentityTransformStream() : new FixedLengthStream(Number(length));
  const controller = new AbortController();
  // An aborted pipe reads as a body that has ended, and the origin would take half an upload for all
  // of it. So a body that broke aborts the fetch. One that the origin stopped reading does not.
  body.pipeTo(pipe.writable, { preventAbort: true }).then(onEnd, () => {
    onEnd();
    body.getReader().closed.catch(() => controller.abort());
  });
  return { body: pipe.readable, signal: controller.signal };
}
