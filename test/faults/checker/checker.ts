import { checkResults } from './results';
import { checkAvailability } from './availability';
import { checkPipelines } from './pipelines';

/**
 * Compares what clients were told, the log, and what Docker did. The checker reads the raw events itself, and
 * shares no code with the product. Returns one line for each violation.
 */
export function check(evidence) {
  const { unexpectedReplies, events, starts, leftovers } = evidence;
  return [
    ...unexpectedReplies,
    ...checkAvailability(evidence),
    ...checkResults(evidence),
    ...checkVerification(evidence),
    ...checkOrder(events),
    ...checkAcknowledged(evidence),
    ...checkPipelines(evidence),
    ...checkStarts(starts, events),
    ...checkLeases(events),
    ...leftovers.map((thing) => `${thing} was left behind`),
  ];
}

/**
 * `reprise verify` fails while an object is set aside. The services' logs also reveal an object that was set
 * aside briefly.
 */
function* checkVerification({ verification: { code, output }, logged }) {
  if (code !== 0) yield `reprise verify exited with ${code}: ${output.slice(0, 2000)}`;
  for (const { service, line } of logged)
    if (line.includes('An object was set aside')) yield `${service} set an object aside: ${line}`;
}

function* checkOrder(events) {
  const versions = new Map();
  for (const [index, { position, stream, version }] of events.entries()) {
    if (position !== index + 1) return yield `the log has a gap or a repeat at ${index + 1}`;
    if (version !== (versions.get(stream) ?? 0) + 1) yield `${stream} has version ${version} out of turn`;
    versions.set(stream, version);
  }
}

function* checkAcknowledged({ acknowledged, events, ordinaryUser, neighbourObjects }) {
  const last = (type) =>
    new Map(events.filter((event) => event.type === type).map(({ stream, data }) => [stream, data]));
  const [created, assigned, finalised] = ['RequestCreated', 'RequestAssigned', 'RequestFinalised'].map(last);
  for (const { type, data } of events) {
    if (type !== 'InstanceLaunched' || !created.delete(data.request)) continue;
    if (!finalised.has(data.request)) yield `${data.request}, an instance's, never became Final`;
  }
  const made = [...created.values()].filter(({ user }) => user === ordinaryUser).length;
  if (made > acknowledged.length)
    yield `${made} requests were made for ${acknowledged.length} that were acknowledged`;
  const streams = new Set(events.map(({ stream }) => stream));
  for (const uuid of neighbourObjects) if (!streams.has(uuid)) yield `${uuid} was acknowledged, and is lost`;
  for (const { uuid, cancelled, outcome, container, endsAs = 'succeeded' } of acknowledged) {
    if (!created.has(uuid)) yield `${uuid} was acknowledged, and is lost`;
    else if (!finalised.has(uuid)) yield `${uuid} never became Final`;
    else if (outcome !== finalised.get(uuid).outcome || container !== (assigned.get(uuid)?.container ?? null))
      yield `${uuid} is not what its client was told`;
    else if (outcome !== endsAs && !cancelled) yield `${uuid} ended ${outcome}`;
  }
}

function* checkStarts(starts, events) {
  const recorded = events.filter(({ type }) => type === 'ContainerStarted').map(({ stream }) => stream);
  for (const [who, list] of [
    ['Docker', starts],
    ['the log', recorded],
  ]) {
    const seen = new Set();
    for (const container of list)
      if (seen.size === seen.add(container).size) yield `${container} started twice, says ${who}`;
  }
  const running = new Set(recorded);
  for (const container of starts)
    if (!running.has(container)) yield `${container} started without being recorded as Running`;
}

/** A request does not join a container whose partitions or time limit would not serve it. */
function areInterchangeable(one, other) {
  const keyOf = ({ fingerprint, scheduling }) =>
    [fingerprint, scheduling.maxRunTime, ...scheduling.partitions].join();
  return keyOf(one) === keyOf(other);
}

function* checkLeases(events) {
  const [queued, capacities, leases] = [new Map(), new Map(), new Map()];
  for (const { type, stream, data } of events) {
    if (type === 'ExecutorJoined') capacities.set(stream, data.offer.capacity);
    if (type === 'ContainerQueued') queued.set(stream, data);
    if (type === 'ContainerStopRequested') leases.get(stream).reusable = false;
    if (['ContainerUnlocked', 'ContainerCompleted', 'ContainerCancelled', 'ContainerDropped'].includes(type))
      leases.delete(stream);
    if (type !== 'ContainerLocked') continue;

    const lease = { ...queued.get(stream), holder: data.holder, reusable: true };
    const others = [...leases.values()];
    if (others.some((other) => other.reusable && areInterchangeable(other, lease)))
      yield `${stream} held a lease beside its twin`;
    const { group } = lease.scheduling;
    if (group && others.some(({ scheduling }) => scheduling.group?.id === group.id))
      yield `${stream} was a second instance of an application that has one`;
    for (const name of ['vcpus', 'ram']) {
      const used = others.reduce(
        (sum, other) => sum + (other.holder === lease.holder ? other.resources[name] : 0),
        lease.resources[name],
      );
      if (used > capacities.get(lease.holder)[name]) yield `${lease.holder} was overcommitted in ${name}`;
    }
    leases.set(stream, lease);
  }
}
