// Gives tests the storage, cron trigger and RPC methods of the Worker under test.
const commands = {
  async sql({ text, parameters }, env) {
    return (
      await env.DB.prepare(text)
        .bind(...parameters)
        .all()
    ).results;
  },

  async tables(_input, env) {
    const listing = await env.DB.prepare(
      `SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB '_cf*'`,
    ).all();
    const contents = await env.DB.batch(listing.results.map(({ name }) => env.DB.prepare(`SELECT * FROM "${name}"`)));
    return Object.fromEntries(listing.results.map(({ name }, index) => [name, contents[index].results]));
  },

  async kvEntries(_input, env) {
    const entries = [];
    let cursor;
    do {
      const page = await env.REFRESH_TOKENS.list({ cursor });
      for (const key of page.keys) entries.push({ ...key, value: await env.REFRESH_TOKENS.get(key.name) });
      cursor = page.cursor;
    } while (cursor);
    return entries;
  },

  kvPut: ({ entries }, env) => Promise.all(entries.map(({ name, value }) => env.REFRESH_TOKENS.put(name, value))),

  cached: async ({ url }, env) => (await (await caches.open(env.CACHE_NAME)).match(url))?.text(),

  async cachePut({ url, text }, env) {
    await (
      await caches.open(env.CACHE_NAME)
    ).put(url, new Response(text, { headers: { "cache-control": "max-age=3600" } }));
  },

  cron: (_input, env) => env.edge0.scheduled({ cron: "*/15 * * * *" }),

  print: ({ text }) => console.log(text),

  rpc: ({ instance, method, args }, env) => env[instance][method](...args),
};

export default {
  async fetch(request, env) {
    try {
      const command = commands[new URL(request.url).pathname.slice(1)];
      const { storage = "", ...input } = await request.json();
      const chosen = {
        DB: env[`DB${storage}`],
        REFRESH_TOKENS: env[`REFRESH_TOKENS${storage}`],
        CACHE_NAME: `edge-auth${storage}`,
      };
      return Response.json({ result: await command(input, { ...env, ...chosen }) });
    } catch (error) {
      return Response.json({ error: error.message });
    }
  },
};
