import { Simulation, timestampOf, WorkloadRecorder } from '@reprise/domain';
import { attributes, completion, id, plan, queued } from './given';

const ORIGIN = Date.UTC(2030, 0, 1);

/** The time that many seconds into a log. */
export const timeAt = (seconds) => timestampOf(ORIGIN + seconds * 1000);
export const secondsAt = (time) => (Date.parse(time) - ORIGIN) / 1000;

/** The name that `id` made a UUID of. */
export const nameIn = (uuid) => uuid.slice(12).replace(/^0+/, '');

/**
 * A history that a test describes in any order, with times in seconds and short names. A request has a container
 * of its own name, unless it names another.
 */
export class RecordedLog {
  entries = [];
  users = new Map();
  requests = new Map();
  containers = new Set();

  add(at, kind, name, type, data = {}) {
    this.entries.push({ at, stream: id(kind, name), type, data });
    return this;
  }

  host(name, { at = 0, vcpus = 1, ram = 1000, gpus = 0, partitions = [] } = {}) {
    const offer = { name, capacity: { vcpus, ram, gpus }, partitions };
    return this.add(at, 'executor', name, 'ExecutorJoined', { offer });
  }

  user(name, limits) {
    this.users.set(name, { uuid: id('user', name), username: name, limits });
    return this.add(0, 'user', name, 'UserCreated', { username: name, admin: false, limits });
  }

  /** Commits a request. One that waits is given its container at `ready`, if ever. */
  submit(name, { user = 'ada', at = 0, priority = 1, after, notBefore, ready, parent, ...more } = {}) {
    if (!this.users.has(user)) this.user(user);
    this.requests.set(name, { user, priority, parent });
    const asked = attributes({
      requesting_container_uuid: parent ? id('container', parent) : null,
      not_before: notBefore ? timeAt(notBefore) : null,
      scheduling_parameters: { preemptible: more.preemptible },
    });
    this.add(at, 'request', name, 'RequestCreated', { user: id('user', user), attributes: asked });
    if (parent) this.add(at, 'container', parent, 'ContainerChildOpened', { request: id('request', name) });
    if (!after && !notBefore)
      return this.add(at, 'request', name, 'RequestCommitted', { plan: plan(), priority }).assign(name, {
        at,
        ...more,
      });
    const dependencies = (after ?? []).map((each) => id('request', each));
    this.add(at, 'request', name, 'RequestDeferred', { wait: { dependencies }, priority });
    return ready === undefined ? this : this.assign(name, { at: ready, ...more });
  }

  assign(name, { at, container = name, scheduling, preemptible, ...resources }) {
    const { user, priority } = this.requests.get(name);
    const reused = this.containers.has(container);
    const [, made] = queued(resources);
    const data = { ...made, runAs: id('user', user), scheduling: { ...made.scheduling, ...scheduling } };
    if (!reused) this.add(at, 'container', container, 'ContainerQueued', data);
    this.containers.add(container);
    const claim = { request: id('request', name), priority, preview: priority === 0, preemptible };
    return this.add(at, 'request', name, 'RequestAssigned', {
      container: id('container', container),
      reused,
    }).add(at, 'container', container, 'ContainerClaimed', claim);
  }

  start(container, at, host = 'h1') {
    const lock = { holder: id('executor', host), auth: container };
    return this.add(at, 'container', container, 'ContainerLocked', lock).add(
      at,
      'container',
      container,
      'ContainerStarted',
    );
  }

  finalise(name, at) {
    const { parent } = this.requests.get(name);
    if (parent) this.add(at, 'container', parent, 'ContainerChildClosed', { request: id('request', name) });
    return this.add(at, 'request', name, 'RequestFinalised');
  }

  /** The container succeeds, and finishes the request of its name, or the one given. */
  ran(container, from, to, { host, request = container } = {}) {
    this.start(container, from, host).add(to, 'container', container, 'ContainerCompleted', completion(0));
    return this.finalise(request, to);
  }

  /** A request and its run. */
  job(name, from, to, { host, ...options } = {}) {
    return this.submit(name, options).ran(name, from, to, { host });
  }

  get events() {
    const versions = new Map();
    return this.entries
      .toSorted((a, b) => a.at - b.at)
      .map(({ at, ...event }, index) => {
        versions.set(event.stream, (versions.get(event.stream) ?? 0) + 1);
        return { ...event, time: timeAt(at), position: index + 1, version: versions.get(event.stream) };
      });
  }

  /** The report, with the simulated start of each container as `starts`. */
  simulate({ since = 0, until = Infinity, limits = {}, policy, memory = Infinity, ...scenario } = {}) {
    const { events } = this;
    const recorder = new WorkloadRecorder({
      first: events.find(({ time }) => secondsAt(time) >= since).position,
      last: events.findLast(({ time }) => secondsAt(time) <= until).position,
      since: Date.parse(timeAt(since)),
      until: Date.parse(until < Infinity ? timeAt(until) : events.at(-1).time),
      memoryMs: memory * 1000,
    });
    for (const event of events) if (!recorder.isComplete) recorder.take(event);
    const simulation = new Simulation(
      recorder.workload,
      { order: 'fair', halfLifeSeconds: 3600, preemption: false, ...policy },
      {
        users: [...this.users.values()],
        recordedLimits: false,
        limits: new Map(Object.entries(limits)),
        addedHosts: [],
        removedHosts: [],
        ...scenario,
      },
    );
    let step;
    for (const steps = simulation.run(); !(step = steps.next()).done;);
    const starts = [...simulation.starts()]
      .filter(({ simulated }) => simulated)
      .map(({ container, simulated }) => [nameIn(container), secondsAt(simulated.started_at)]);
    return { ...step.value, starts: Object.fromEntries(starts), held: recorder.size };
  }
}
