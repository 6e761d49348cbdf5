import { sleep } from '@reprise/platform';
import { LEASE_SECONDS, SERVICES } from '../cluster/cluster';

const hostsOf = (parts) => parts.map(({ host }) => host);
const without = (parts, one) => parts.filter((part) => part !== one);

// A link gives the two sides of a partition: `near`, a service or a server, and `far`, a list of hosts.

const serviceAnd =
  (name, others) =>
  ({ cluster, random }) => {
    const near = random.pick(cluster.copiesOf(name));
    return { near, far: hostsOf(others(cluster)) };
  };
const toMongo = (name) => serviceAnd(name, ({ mongo }) => mongo.members);
const toNats = (name) => serviceAnd(name, ({ nats }) => nats.servers);
const toGateways = serviceAnd('executor', (cluster) => cluster.copiesOf('gateway'));

const twoOf =
  (serversOf) =>
  ({ cluster, random }) => {
    const near = random.pick(serversOf(cluster));
    return { near, far: [random.pick(without(serversOf(cluster), near)).host] };
  };

/** `alsoFrom` gives the hosts that the server loses besides the other two of its kind. */
const primaryAnd =
  (alsoFrom) =>
  async ({ cluster }) => {
    const near = await cluster.mongo.primary();
    return { near, far: [...hostsOf(without(cluster.mongo.members, near)), ...alsoFrom(cluster)] };
  };
const natsServerAnd =
  (alsoFrom) =>
  ({ cluster, random }) => {
    const near = random.pick(cluster.nats.servers);
    return { near, far: [...hostsOf(without(cluster.nats.servers, near)), ...alsoFrom(cluster)] };
  };
const nothingElse = () => [];
const allServices = ({ services }) => hostsOf(services);

const WITH_MONGO = without(SERVICES, 'executor');
const anyOf = (names, link) => (run) => link(run.random.pick(names))(run);

/** Every pair that talks. Services reach each other only through NATS and MongoDB. */
const LINKS = {
  ...Object.fromEntries(WITH_MONGO.map((name) => [`${name} and MongoDB`, toMongo(name)])),
  ...Object.fromEntries(SERVICES.map((name) => [`${name} and NATS`, toNats(name)])),
  'executor and gateway': toGateways,
  'two MongoDB members': twoOf(({ mongo }) => mongo.members),
  'two NATS servers': twoOf(({ nats }) => nats.servers),
};

/** Drops the link's packets while `meanwhile` runs. One way, it is the seed that picks the direction. */
async function partition(run, link, ways, meanwhile) {
  const { network } = run.cluster;
  const { near, far } = await link(run);
  const directions = [
    [[near.host], far],
    [far, [near.host]],
  ];
  const chosen = ways === 'two-way' ? directions : [run.random.pick(directions)];
  try {
    for (const [senders, receivers] of chosen) await network.drop(senders, receivers);
    await meanwhile(near);
  } finally {
    await network.heal();
  }
}

/** Mostly shorter than any time-out, so the same connections go on, with messages that are late. */
const brief = (link, ways) => (run) => partition(run, link, ways, () => sleep(1000 + run.random() * 1800));

/** Lasts until the rest of the cluster has served new work, and the service, if one is cut off, has said so. */
const lasting = (link, ways) => (run) =>
  partition(run, link, ways, (near) =>
    Promise.all([run.awaitNewWork(), near.readiness && run.awaitFailedProbe(near)]),
  );

/** The services that use this server cannot reach the others, so no progress is due until it is back. */
const splitNats = (ways) => (run) =>
  partition(run, natsServerAnd(nothingElse), ways, () => sleep(LEASE_SECONDS * 1250));

const LASTING_LINKS = {
  'a service and MongoDB': anyOf(WITH_MONGO, toMongo),
  'a service and NATS': anyOf(WITH_MONGO, toNats),
  'an executor and NATS': toNats('executor'),
  'the MongoDB primary and the other members': primaryAnd(nothingElse),
  'the MongoDB primary and everything else': primaryAnd(allServices),
  'a NATS server and everything else': natsServerAnd(allServices),
};

const eitherWay = (fault) => (run) => fault(run.random.pick(['two-way', 'one-way']))(run);

export const PARTITIONS = Object.fromEntries([
  ...['two-way', 'one-way'].flatMap((ways) =>
    Object.entries(LINKS).map(([name, link]) => [`brief ${ways} partition: ${name}`, brief(link, ways)]),
  ),
  ...Object.entries(LASTING_LINKS).map(([name, link]) => [
    `lasting partition: ${name}`,
    eitherWay((ways) => lasting(link, ways)),
  ]),
  ['partition past a lease: a NATS server and the other servers', eitherWay(splitNats)],
]);
