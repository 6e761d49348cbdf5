import { DEFAULT_POLICY, Planner, timestampOf, WatchedMap, withClaim, withEntry } from '@reprise/domain';

const START = Date.UTC(2030, 0, 1);

export const sumOf = (all) =>
  Object.fromEntries(
    ['vcpus', 'ram', 'gpus'].map((name) => [name, all.reduce((total, each) => total + each[name], 0)]),
  );

/** A `Planner` with hosts and a clock. Containers are known by UUID, and start as soon as they are placed. */
export class PlannedCluster {
  seconds = 0;
  /** The unfinished containers. */
  containers = new Map();
  /** The UUIDs of all that have started, in order. */
  started = [];
  jobs = new Map();
  reservations = new WatchedMap();
  memberNeeds = new WatchedMap();
  /** Called before each round's placements are applied. */
  onPlan = () => undefined;

  /** @param capacities For each host, its CPUs or its resources. */
  constructor(capacities, policy = {}, users = {}) {
    this.planner = new Planner({ ...DEFAULT_POLICY, ...policy });
    this.offers = capacities.map((each, index) => ({
      name: `host${index}`,
      capacity: { vcpus: each, ram: 1000, gpus: 0, ...(typeof each === 'object' && each) },
      partitions: [],
    }));
    for (const [user, limits] of Object.entries(users)) this.planner.setUser(user, { limits });
  }

  get now() {
    return START + this.seconds * 1000;
  }

  /** A job runs for `seconds`. If it has `children`, it submits those when it starts, and waits for them first. */
  submit(user, job = {}) {
    const { vcpus = 1, ram = 1, gpus = 0, priority = 1, seconds = 10, children = [], parent, ...rest } = job;
    const uuid = `${user}${this.jobs.size}`;
    this.jobs.set(uuid, { user, seconds, children, parents: [] });
    this.containers.set(uuid, {
      uuid,
      status: 'Queued',
      runAs: user,
      createdPosition: this.jobs.size,
      resources: { vcpus, ram, gpus },
      scheduling: { partitions: [], maxRunTime: 0, ...rest },
      demand: { priorities: {}, previews: 0 },
      claims: [],
      children: [],
      lock: null,
    });
    this.want(uuid, user, priority, parent);
    return uuid;
  }

  submitMany(count, user, job) {
    return Array.from({ length: count }, () => this.submit(user, job));
  }

  /** Sets a user's claim on a container. */
  want(uuid, user, priority = 1, parent = undefined) {
    const container = this.containers.get(uuid);
    const request = `${uuid} ${user} ${parent}`;
    const claim = { request, priority, preview: false, parent, ...(user !== container.runAs && { user }) };
    this.put(withClaim(container, request, claim));
    if (!parent) return;
    this.jobs.get(uuid).parents.push(parent);
    this.setChild(parent, uuid, uuid);
  }

  hosts() {
    const running = this.running();
    return this.offers.map((offer) => ({
      uuid: offer.name,
      offer,
      holdings: running.filter(({ lock }) => lock.holder === offer.name),
    }));
  }

  running(user) {
    return Array.from(this.planner.use.total.held, (uuid) => this.containers.get(uuid)).filter(
      ({ runAs }) => !user || runAs === user,
    );
  }

  /** Plans one round, and starts what it places. Returns those containers. */
  round(limit) {
    const { now, reservations, memberNeeds } = this;
    const plan = this.planner.plan(this.hosts(), { now, limit, reservations, memberNeeds });
    this.onPlan(plan);
    for (const { container, executor } of plan.placements) this.start(container, executor);
    return plan.placements.map(({ container }) => container);
  }

  /** Runs until a time, or until nothing more will happen. */
  run(until = Infinity) {
    for (;;) {
      while (this.round().length > 0);
      const [next] = this.running()
        .filter(({ children, scheduling }) => children.length === 0 && !scheduling.endless)
        .map(({ uuid }) => ({ uuid, at: Math.max(this.jobs.get(uuid).endsAt, this.seconds) }))
        .sort((a, b) => a.at - b.at);
      if (!next || next.at > until) break;
      this.seconds = next.at;
      this.end(next.uuid);
    }
    if (until < Infinity) this.seconds = until;
  }

  start(uuid, holder) {
    const job = this.jobs.get(uuid);
    const startedAt = timestampOf(this.now).replace(
      /0{6}Z/,
      `${String(this.started.length).padStart(6, '0')}Z`,
    );
    Object.assign(job, { startedAt: this.seconds, endsAt: this.seconds + job.seconds });
    this.started.push(uuid);
    this.put({ ...this.containers.get(uuid), status: 'Running', lock: { holder }, startedAt });
    for (const child of job.children) this.submit(job.user, { ...child, parent: uuid });
  }

  end(uuid) {
    this.put({ ...this.containers.get(uuid), status: 'Complete', lock: null });
    this.containers.delete(uuid);
    for (const parent of this.jobs.get(uuid).parents) this.setChild(parent, uuid, undefined);
  }

  setChild(uuid, child, entry) {
    const parent = this.containers.get(uuid);
    this.put({ ...parent, children: withEntry(parent.children, child, entry) });
  }

  put(container) {
    this.containers.set(container.uuid, container);
    this.planner.update(container, this.now);
  }
}
