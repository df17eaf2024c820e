declare module "worker-build-output" {
  export default class {
    fetch(this: { env: unknown; ctx: unknown }, request: unknown): unknown;
    scheduled(this: { env: unknown; ctx: unknown }, controller: unknown): unknown;
  }
}

// The two globals of the Workers runtime that origin.js uses beyond the web's own.
declare class IdentityTransformStream extends TransformStream<Uint8Array, Uint8Array> {}

declare class FixedLengthStream extends IdentityTransformStream {
  constructor(length: number);
}
