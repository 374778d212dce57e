// A Turborepo cache server that keeps artifacts in memory, and answers each request late. It prints its port.
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";

const delay = Number(process.argv[2]);
/** @type {Map<string, Buffer>} */
const artifacts = new Map();

const server = createServer(async (request, response) => {
  const [body] = await Promise.all([buffer(request), setTimeout(delay)]);
  const key = new URL(request.url ?? "", "http://localhost").pathname.split("/").pop() ?? "";
  if (key === "status" || request.method === "POST") return response.end('{"status":"enabled"}');
  if (request.method === "PUT") artifacts.set(key, body);
  const artifact = request.method === "PUT" ? Buffer.from("{}") : artifacts.get(key);
  return response.writeHead(artifact ? 200 : 404, { "content-length": artifact?.length ?? 0 }).end(artifact);
});
server.listen(0, "127.0.0.1", () => console.log(/** @type {import("node:net").AddressInfo} */ (server.address()).port));
