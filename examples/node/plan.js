// Plans a small print shop through a running flowtrim service, from the .proto files alone.
//   npm install && node plan.js [HOST:PORT]        (a token, if one is needed: FLOWTRIM_TOKEN)

import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";

import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const definition = loadSync(
  ["flowtrim_api/v1/planner_service.proto", "flowtrim_api/v1/run_service.proto"],
  {
    includeDirs: [fileURLToPath(new URL("../../proto", import.meta.url))],
    enums: String,
    defaults: true,
  },
);
const { PlannerService, RunService } = grpc.loadPackageDefinition(definition).flowtrim_api.v1;

const address = process.argv[2] ?? "127.0.0.1:50051";
const credentials = grpc.credentials.createInsecure();
// A large schedule exceeds gRPC's default limit of 4 MiB.
const options = { "grpc.max_receive_message_length": -1 };
// gRPC would send even loopback through the proxy that http_proxy names.
if (/^(127\.[\d.]+|localhost|\[::1\]):/.test(address)) options["grpc.enable_http_proxy"] = 0;
const planner = new PlannerService(address, credentials, options);
const runs = new RunService(address, credentials, options);

const metadata = new grpc.Metadata();
if (process.env.FLOWTRIM_TOKEN) {
  metadata.set("authorization", `Bearer ${process.env.FLOWTRIM_TOKEN}`);
}

function call(service, method, request) {
  return new Promise((resolve, reject) => {
    service[method](request, metadata, (error, response) =>
      error ? reject(error) : resolve(response),
    );
  });
}

function job(id, printing, maxCompression, unitCost, binding) {
  return {
    id,
    operations: [{ duration: printing, maxCompression, unitCost }, { duration: binding }],
  };
}

const instance = {
  name: "week 12",
  machines: [{ name: "Printing" }, { name: "Binding" }],
  jobs: [
    job("catalogue", 9, 4, 30, 5),
    job("manual", 7, 3, 45, 6),
    job("brochure", 4, 1, 20, 2),
    job("yearbook", 8, 3, 25, 4),
  ],
};

async function main() {
  const { bounds } = await call(planner, "getBounds", { instance });
  const { compressedMakespan, nominalMakespan } = bounds;
  console.log(`The shop can finish in ${compressedMakespan} to ${nominalMakespan} hours.`);

  const midway = Math.round((compressedMakespan + nominalMakespan) / 2);
  const { batch } = await call(runs, "submitBatch", {
    // Sending the same id again, after a timeout say, cannot queue the batch twice.
    requestId: randomUUID(),
    runs: [
      { label: `by hour ${compressedMakespan}`, instance, deadline: compressedMakespan },
      { label: `by hour ${midway}`, instance, deadline: midway },
      { label: "for at most 50", instance, budget: 50 },
    ],
  });

  for await (const update of runs.watchBatch({ batchId: batch.id }, metadata)) {
    console.error(`${update.batch.queued} queued, ${update.batch.running} running`);
  }

  for (const { id } of batch.runs) {
    const { label, state, error, solution } = (await call(runs, "getRun", { runId: id })).run;
    if (!solution?.schedule.length) {
      console.log(`${label}: no schedule (${error || solution?.status || state})`);
      continue;
    }
    const sequence = solution.schedule.map(({ jobId }) => jobId).join(", ");
    console.log(
      `${label}: ${solution.status}, cost ${solution.cost}, ends at ${solution.makespan}: ${sequence}`,
    );
  }
}

try {
  await main();
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
} finally {
  planner.close();
  runs.close();
}
