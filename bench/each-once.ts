import { Agent, get, type IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { headersOf, range, type Caller } from "./fixtures.ts";

const CONNECTIONS = 16;

/** One API request for each caller, which wrk cannot promise. Gives each answer as "STATUS BODY". */
export async function requestEachOnce(
  url: string,
  callers: Caller[],
  check: (caller: Caller, answer: string) => void,
  extraHeaders: Record<string, string> = {},
): Promise<void> {
  const agent = new Agent({ keepAlive: true });
  const queue = callers.values();
  async function connection() {
    for (const caller of queue) {
      const headers = { ...headersOf(caller), ...extraHeaders };
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        get(`${url}/users/1`, { agent, headers }, resolve).on("error", reject);
      });
      check(caller, `${response.statusCode} ${await text(response)}`);
    }
  }
  try {
    await Promise.all(range(CONNECTIONS).map(connection));
  } finally {
    agent.destroy();
  }
}
