// The origin of every contender. It says whom the request claimed to be from and whom it was from,
// and load.lua compares the two. /echo gives all headers, and /far answers late.
import { FAR_MS } from "./env.ts";

export default {
  fetch({ url, headers }: Request): Response | Promise<Response> {
    if (url.endsWith("/echo")) return Response.json(Object.fromEntries(headers));
    const response = new Response(
      `${headers.get("x-expected-identity")} is ${headers.get("x-auth-identity") ?? "nobody"}`,
    );
    return url.endsWith("/far") ? new Promise((resolve) => setTimeout(resolve, FAR_MS, response)) : response;
  },
};
