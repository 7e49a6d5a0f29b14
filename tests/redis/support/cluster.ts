import { connect } from "./clients.ts";
import { startClusterNode, until } from "./server.ts";

async function formCluster(nodes, admins) {
  for (const [index, admin] of admins.entries()) {
    await admin.cluster("ADDSLOTSRANGE", index * 5_462, Math.min(index * 5_462 + 5_461, 16_383));
    await admin.cluster("SET-CONFIG-EPOCH", index + 1);
  }
  for (const admin of admins) {
    for (const { port, flags } of nodes) await admin.cluster("MEET", "127.0.0.1", port, flags.at(-1));
  }
  for (const admin of admins) {
    await until(async () => /state:ok\s+cluster_slots_assigned:16384/.test(await admin.cluster("INFO")));
  }
}

/** Starts three nodes, each with a connection in `admins`. `resources` disposes of them. */
export async function startCluster(resources) {
  const nodes = [];
  const admins = [];
  for (let index = 0; index < 3; index++) {
    nodes.push(resources.use(await startClusterNode()));
    admins.push(resources.use(await connect("ioredis", nodes[index].port)));
  }
  await formCluster(nodes, admins);
  return { nodes, admins };
}
