// Usage: node graphql-audit.js URL SCHEMA_FILE
// Runs graphql-http's audit, and compares a printed schema with what introspection gives.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import * as graphql from "graphql";
import { auditServer } from "graphql-http";

const [url, file] = process.argv.slice(2);

const audits = (await auditServer({ url })).filter(({ name }) => /^(MUST|SHOULD)/.test(name));
assert.deepEqual(
  audits.flatMap((audit) => (audit.status === "ok" ? [] : `${audit.name}: ${audit.reason}`)),
  [],
);

const query = graphql.getIntrospectionQuery({
  specifiedByUrl: true,
  directiveIsRepeatable: true,
  schemaDescription: true,
  inputValueDeprecation: true,
  oneOf: true,
});
const response = await fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify({ query }) });
const { data, errors } = JSON.parse(await response.text());
assert.equal(errors, undefined);
const [served, printed] = [graphql.buildClientSchema(data), graphql.buildSchema(readFileSync(file, "utf8"))].map((schema) => {
  graphql.assertValidSchema(schema);
  return graphql.printSchema(graphql.lexicographicSortSchema(schema));
});
assert.equal(served, printed);
console.log(audits.length, "audits passed");
