// The origin of every contender. It says whom the request claimed to be from and whom it was from,
// and load.lua compares the two. /echo gives all headers.
export default {
  fetch({ url, headers }: Request): Response {
    if (url.endsWith("/echo")) return Response.json(Object.fromEntries(headers));
    return new Response(`${headers.get("x-expected-identity")} is ${headers.get("x-auth-identity") ?? "nobody"}`);
  },
};
