// A Sparkplug edge node on Eclipse Tahu's client, whose machines run what `Next` is set to.
//
//   node edge_node.js PORT MACHINE...
//
// It prints each job that a machine has completed, and each rebirth that it is asked for. Lines on
// its input cause trouble: "gap" loses the next count, and "die" cuts the connection for a while.
// With BATCH_MS in its environment, it gathers its values for so long and sends them together.
const { newClient } = require("sparkplug-client");
const readline = require("readline");

const [port, ...names] = process.argv.slice(2);
const PART_MS = 150;
const BATCH_MS = Number(process.env.BATCH_MS ?? 0);
const CLOCK_MS = BATCH_MS && -3600e3; // A node that batches is also an hour behind.
const batches = {};
const now = () => Date.now() + CLOCK_MS;
const TYPES = { Running: "Boolean", Fault: "Boolean", Parts: "UInt16", Order: "String", Next: "String", Quantity: "UInt32" };
const idle = { Running: false, Fault: false, Parts: 65530, Order: "", Next: "", Quantity: 0 };
const machines = Object.fromEntries(names.map((name) => [name, { ...idle }]));
const alias = (device, metric) => 10 * names.indexOf(device) + Object.keys(TYPES).indexOf(metric) + 1;
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
let losesCount = false;

const client = newClient({
  serverUrl: `tcp://127.0.0.1:${port}`,
  username: "edge",
  password: "edge",
  groupId: "Plant",
  edgeNode: "Edge",
  clientId: "edge",
  keepalive: 60,
  mqttOptions: { reconnectPeriod: 1500, queueQoSZero: false },
});

function birth() {
  const rebirth = { name: "Node Control/Rebirth", type: "Boolean", value: false };
  client.publishNodeBirth({ timestamp: now(), metrics: [rebirth] });
  for (const [device, tags] of Object.entries(machines)) {
    const metrics = Object.entries(tags).map(([name, value]) => ({ name, alias: alias(device, name), type: TYPES[name], value }));
    client.publishDeviceBirth(device, { timestamp: now(), metrics }, { compress: true, algorithm: "GZIP" });
  }
}

function set(device, changes) {
  Object.assign(machines[device], changes);
  if (losesCount && "Parts" in changes) {
    losesCount = false;
    client.incrementSeqNum();
    return console.log("lost");
  }
  const metrics = Object.entries(changes).map(([name, value]) => ({ alias: alias(device, name), type: TYPES[name], value, timestamp: now() }));
  (batches[device] ??= []).push(...metrics);
  if (!BATCH_MS) flush();
}

function flush() {
  for (const [device, metrics] of Object.entries(batches)) {
    if (client.connected) client.publishDeviceData(device, { timestamp: now(), metrics });
    delete batches[device];
  }
}
if (BATCH_MS) setInterval(flush, BATCH_MS);

async function work(device, job, quantity) {
  set(device, { Order: job, Running: true });
  console.log(`began ${job}`);
  for (let part = 0; part < quantity; part++) {
    await sleep(PART_MS);
    set(device, { Parts: (machines[device].Parts + 1) % 65536 });
  }
  set(device, { Running: false });
  console.log(`done ${job}`);
}

client.on("birth", birth);
client.on("ncmd", ({ metrics }) => {
  if (metrics.some(({ name, value }) => name === "Node Control/Rebirth" && value === true)) {
    console.log("rebirth");
    birth();
  }
});
client.on("dcmd", (device, { metrics }) => {
  const given = Object.fromEntries(metrics.map((metric) => [Object.keys(TYPES).find((name) => alias(device, name) === Number(metric.alias)), metric.value]));
  if (given.Next && !machines[device].Running) work(device, given.Next, Number(given.Quantity));
});

readline.createInterface(process.stdin).on("close", process.exit).on("line", (line) => {
  if (line === "gap") losesCount = true;
  if (line === "die") client.client.stream.destroy();
});
