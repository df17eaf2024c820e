import assert from "node:assert/strict";
import { describe, test } from "node:test";
import express from "express";
import { edgeAuth } from "../../../examples/node/edge-auth.ts";
import { serve } from "../../support/http.js";
import { testOriginExample } from "../../support/origin-example.js";

describe("the Node example in Express", () => {
  testOriginExample((secrets) => {
    const answer = (request, response) => {
      const wanted = request.get("x-answer-cache-control");
      response.set(wanted ? { "Cache-Control": wanted } : {}).json(request.caller);
    };
    const guarded = [edgeAuth(secrets), answer];
    return serve(express().use("/base", guarded).use(guarded));
  });
});

test("the Node example does not start without a usable secret", () => {
  for (const secrets of [[], [""], [undefined], ["short"]]) assert.throws(() => edgeAuth(secrets), /32 bytes/);
});
