// Solves a problem on a running server, from the .proto files alone, and prints the plan as JSON:
//   node examples/node/solve.js examples/table10.json 127.0.0.1:50051
// The problem's field names must be in snake_case.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const [problemFile, address] = process.argv.slice(2);
const definition = loadSync("emuplan/v1/service.proto", {
  includeDirs: [fileURLToPath(new URL("../../protos", import.meta.url))],
  keepCase: true,
  enums: String,
});
const { CirculationService } = grpc.loadPackageDefinition(definition).emuplan.v1;
// The plan of a large network passes gRPC's default limit of 4 MiB.
const client = new CirculationService(address, grpc.credentials.createInsecure(), {
  "grpc.max_receive_message_length": -1,
});

const problem = JSON.parse(readFileSync(problemFile, "utf8"));
try {
  for await (const { progress, plan } of client.Solve({ problem, options: { time_limit_seconds: 60 } })) {
    if (progress) console.error(`${progress.stage}: ${progress.best?.units ?? "no"} units so far`);
    if (plan) console.log(JSON.stringify(plan));
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  client.close();
}
