export interface Service {
  fetch: typeof fetch;
}

export interface ProxyEnv {
  ORIGIN: Service;
}
