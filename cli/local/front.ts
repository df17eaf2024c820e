// A Worker in front of ours, for the part of Cloudflare's edge that Miniflare leaves out. Miniflare
// offers brotli and gzip in every client's name, and often passes them on to one that cannot read them.
export const FRONT_SCRIPT = `
function accepts(offer, coding) {
  const weights = new Map(offer.toLowerCase().split(",").map((item) => {
    const [name, weight = "q=1"] = item.split(";").map((part) => part.trim());
    return [name, Number(weight.slice(2))];
  }));
  return (weights.get(coding) ?? weights.get("*")) > 0;
}

export default {
  async fetch(request, { WORKER }) {
    const offer = request.cf.clientAcceptEncoding || "identity";
    const headers = new Headers(request.headers);
    headers.set("accept-encoding", offer);
    const answer = await WORKER.fetch(request, { headers, redirect: "manual" });
    const coding = answer.headers.get("content-encoding");
    if (!["br", "gzip"].includes(coding) || accepts(offer, coding)) return answer;
    // Without the header, the runtime decodes the body.
    const decoded = new Response(answer.body, answer);
    decoded.headers.delete("content-encoding");
    decoded.headers.delete("content-length");
    return decoded;
  },
  async scheduled({ cron, scheduledTime }, { WORKER }) {
    const { outcome } = await WORKER.scheduled({ cron, scheduledTime: new Date(scheduledTime) });
    if (outcome !== "ok") throw new Error("The cron trigger ended with " + outcome);
  },
};`;
