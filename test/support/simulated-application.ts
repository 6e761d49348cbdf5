import {
  applicationDefaults,
  applicationStatus,
  componentDefaults,
  requestActionsOf,
  fold,
  millisecondsOf,
  nextDeadline,
  reconcile,
  Refusal,
  timestampOf,
} from '@reprise/domain';
import { id, NOW } from './given';

export const part = (name, overrides = {}) => ({ ...componentDefaults(name), image: 'one', ...overrides });

export const restart = (overrides) => ({ restart: { ...componentDefaults('').restart, ...overrides } });

export const specWith = (components, overrides = {}) => ({
  ...applicationDefaults('shop', { format: 'yarn', document: {} }),
  components,
  ...overrides,
});

/** Runs the reconciler without I/O. This class creates the requests, and each test says what their containers do. */
export class SimulatedApplication {
  now = NOW;
  runs = new Map();
  log = [];
  waitsForOthers = false;

  constructor(components, overrides, world = {}) {
    Object.assign(this, world);
    const data = {
      user: id('user', 1),
      username: 'ada',
      number: 1,
      origin: 'launch',
      secrets: null,
      start: true,
    };
    this.execute(() => [
      { type: 'ApplicationCreated', data: { ...data, spec: specWith(components, overrides) } },
    ]);
  }

  get status() {
    return applicationStatus(this.application);
  }

  /** Each instance's state by name, with `@revision` appended for revisions after the first. */
  get states() {
    const describe = ({ name, state, revision }) => [name, revision > 1 ? `${state}@${revision}` : state];
    return Object.fromEntries(this.application.instances.map(describe));
  }

  instance = (name) => this.application.instances.find((each) => each.name === name);

  /** Records the events that `decide` returns for the application, or throws its refusal. */
  execute(decide) {
    const decision = decide(this.application);
    if (decision instanceof Refusal) throw decision;
    this.record(decision);
    return this.settle();
  }

  start(...names) {
    return this.markRunning(names, false);
  }

  ready(...names) {
    return this.markRunning(names, true);
  }

  exit(name, exitCode) {
    return this.end(name, { status: 'Complete', exitCode });
  }

  cancel(name, facts = {}) {
    return this.end(name, { status: 'Cancelled', cancelCause: 'stopped', ...facts });
  }

  refuse(name, description) {
    this.runs.set(this.instance(name).request, {
      request: { status: 'Final', plan: null, attributes: { description } },
    });
    return this.settle();
  }

  /** Ends the containers that were told to stop. */
  drain() {
    for (const { name, state } of this.application.instances) if (state === 'stopping') this.cancel(name);
    return this;
  }

  /** Advances the clock. Like the orchestrator, it reconciles only at the deadlines that the reconciler names. */
  wait(seconds) {
    const end = timestampOf(millisecondsOf(this.now) + seconds * 1000);
    for (let next; (next = nextDeadline(this.application, this.now)) <= end; this.settle()) this.now = next;
    this.now = end;
    return this;
  }

  markRunning(names, ready) {
    for (const name of names) {
      const { container } = this.runs.get(this.instance(name).request);
      const presence = { host: 'h', ip: `10.0.0.${this.instance(name).serial}`, ports: [], ready };
      Object.assign(container, { status: 'Running', startedAt: container.startedAt ?? this.now, presence });
    }
    return this.settle();
  }

  end(name, facts) {
    const { request, container } = this.runs.get(this.instance(name).request);
    Object.assign(container, { finishedAt: this.now, ...facts });
    request.status = 'Final';
    return this.settle();
  }

  record(events) {
    for (const event of events) {
      const position = this.log.push(event);
      const envelope = { stream: id('application', 1), version: position, position, time: this.now };
      this.application = fold(this.application, { ...event, ...envelope });
    }
  }

  settle() {
    const observed = { ...this, requestFor: (serial) => id('request', serial) };
    for (let events, steps = 0; (events = reconcile(this.application, observed)).length > 0; steps++) {
      if (steps > 100) throw new Error(`The reconciler does not converge: ${events[0].type}`);
      this.record(events);
    }
    for (const { do: what, instance } of requestActionsOf(this.application, observed)) {
      const run = this.runs.get(instance.request) ?? {
        request: { status: 'Committed', priority: 1, preview: false, plan: {} },
        container: { uuid: id('container', instance.serial), status: 'Queued', runtimeStatus: {} },
        name: instance.name,
      };
      if (what === 'withdraw') run.request.priority = 0;
      this.runs.set(instance.request, run);
    }
    return this;
  }
}
