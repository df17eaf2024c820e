export interface Service {
  fetch: typeof fetch;
}

export interface ProxyEnv {
  ORIGIN: Service;
}

/** The round trip to what is far away. */
export const FAR_MS = 150;
