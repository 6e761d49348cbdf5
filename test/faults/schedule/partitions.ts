import { sleep } from '@reprise/platform';
import { LEASE_SECONDS, SERVICES } from '../cluster/cluster';

const hostsOf = (parts) => parts.map(({ host }) => host);
const without = (parts, one) => parts.filter((part) => part !== one);

// A link returns the two sides of a partition: `subject`, a service or a server, and `peers`, a list of hosts.

const serviceAnd =
  (name, others) =>
  ({ cluster, random }) => {
    const subject = random.pick(cluster.copiesOf(name));
    return { subject, peers: hostsOf(others(cluster)) };
  };
const toMongo = (name) => serviceAnd(name, ({ mongo }) => mongo.members);
const toNats = (name) => serviceAnd(name, ({ nats }) => nats.servers);
const toGateways = serviceAnd('executor', (cluster) => cluster.copiesOf('gateway'));

const twoOf =
  (serversOf) =>
  ({ cluster, random }) => {
    const subject = random.pick(serversOf(cluster));
    return { subject, peers: [random.pick(without(serversOf(cluster), subject)).host] };
  };

/** `alsoFrom` returns the hosts that the server is cut off from, besides the other two servers of its cluster. */
const primaryAnd =
  (alsoFrom) =>
  async ({ cluster }) => {
    const subject = await cluster.mongo.primary();
    return { subject, peers: [...hostsOf(without(cluster.mongo.members, subject)), ...alsoFrom(cluster)] };
  };
const natsServerAnd =
  (alsoFrom) =>
  ({ cluster, random }) => {
    const subject = random.pick(cluster.nats.servers);
    return { subject, peers: [...hostsOf(without(cluster.nats.servers, subject)), ...alsoFrom(cluster)] };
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

/** Drops the link's packets while `meanwhile` runs. For a one-way partition, the seed picks the direction. */
async function partition(run, link, mode, meanwhile) {
  const { network } = run.cluster;
  const { subject, peers } = await link(run);
  const directions = [
    [[subject.host], peers],
    [peers, [subject.host]],
  ];
  const chosen = mode === 'two-way' ? directions : [run.random.pick(directions)];
  try {
    for (const [senders, receivers] of chosen) await network.drop(senders, receivers);
    await meanwhile(subject);
  } finally {
    await network.heal();
  }
}

/** A partition shorter than most time-outs, so connections survive and their messages arrive late. */
const brief = (link, mode) => (run) => partition(run, link, mode, () => sleep(1000 + run.random() * 1800));

/**
 * A partition that lasts until the rest of the cluster has served new work, and a cut-off service has failed its
 * probe.
 */
const lasting = (link, mode) => (run) =>
  partition(run, link, mode, (subject) =>
    Promise.all([run.awaitNewWork(), subject.readiness && run.awaitFailedProbe(subject)]),
  );

/**
 * Services on the cut-off NATS server cannot reach the other services, so no progress is expected until it
 * rejoins.
 */
const splitNats = (mode) => (run) =>
  partition(run, natsServerAnd(nothingElse), mode, () => sleep(LEASE_SECONDS * 1250));

const LASTING_LINKS = {
  'a service and MongoDB': anyOf(WITH_MONGO, toMongo),
  'a service and NATS': anyOf(WITH_MONGO, toNats),
  'an executor and NATS': toNats('executor'),
  'the MongoDB primary and the other members': primaryAnd(nothingElse),
  'the MongoDB primary and everything else': primaryAnd(allServices),
  'a NATS server and everything else': natsServerAnd(allServices),
};

const inRandomMode = (fault) => (run) => fault(run.random.pick(['two-way', 'one-way']))(run);

export const PARTITIONS = Object.fromEntries([
  ...['two-way', 'one-way'].flatMap((mode) =>
    Object.entries(LINKS).map(([name, link]) => [`brief ${mode} partition: ${name}`, brief(link, mode)]),
  ),
  ...Object.entries(LASTING_LINKS).map(([name, link]) => [
    `lasting partition: ${name}`,
    inRandomMode((mode) => lasting(link, mode)),
  ]),
  ['partition past a lease: a NATS server and the other servers', inRandomMode(splitNats)],
]);
