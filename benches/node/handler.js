// The least that a Node authorizer on aws-jwt-verify can be, with its own small Runtime API loop.

import { Buffer } from "node:buffer";
import http from "node:http";
import { env } from "node:process";
import { JwtVerifier } from "aws-jwt-verify";
import { SimpleJwksCache } from "aws-jwt-verify/jwk";

const agent = new http.Agent({ keepAlive: true });

/**
 * @param {string} url
 * @param {string} [body] makes the request a POST
 * @returns {Promise<{headers: http.IncomingHttpHeaders, body: Buffer}>}
 */
function call(url, body) {
  return new Promise((resolve, reject) => {
    const request = http.request(url, { agent, method: body ? "POST" : "GET" }, (response) => {
      /** @type {Buffer[]} */
      const chunks = [];
      response.on("data", (chunk) => chunks.push(chunk));
      response.on("end", () => resolve({ headers: response.headers, body: Buffer.concat(chunks) }));
    });
    request.on("error", reject).end(body);
  });
}

const jwksUri = env.JWKS_URI ?? "";
// The library's own fetcher speaks HTTPS only.
const fetcher = { fetch: async (/** @type {string} */ uri) => new Uint8Array((await call(uri)).body).buffer };
const verifier = JwtVerifier.create(
  { issuer: env.ACCEPTED_ISSUERS ?? "", audience: env.ACCEPTED_AUDIENCES ?? "", jwksUri },
  { jwksCache: new SimpleJwksCache(jwksUri.startsWith("https") ? {} : { fetcher }) },
);

const api = `http://${env.AWS_LAMBDA_RUNTIME_API}/2018-06-01/runtime/invocation`;
for (;;) {
  const { headers, body } = await call(`${api}/next`);
  const event = JSON.parse(body.toString());
  const claims = await verifier.verify(event.authorizationToken.slice("Bearer ".length));
  const Statement = [{ Action: "execute-api:Invoke", Effect: "Allow", Resource: "*" }];
  const result = { principalId: claims.sub, policyDocument: { Version: "2012-10-17", Statement } };
  await call(`${api}/${headers["lambda-runtime-aws-request-id"]}/response`, JSON.stringify(result));
}
