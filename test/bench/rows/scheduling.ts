import { DEFAULT_POLICY, Planner } from '@reprise/domain';
import { claimed, stateAfter, id, locked, queued } from '../../support/given';
import { alternate, atMost, median, range, rateOf, ratio, timesOf } from '../measure';
import { IN_FLIGHT } from './requests';

const HOSTS = 100;
const FEW_SHAPES = 8;
const GiB = 2 ** 30;
const cpus = (vcpus) => ({ vcpus, ram: vcpus * GiB, gpus: 0 });

/** `fitting` and `tooLarge` return the resources of a numbered shape. Each number has different resources. */
const fitting = (shape) => ({ ...cpus(1 + (shape % 8)), ram: GiB - shape });
const tooLarge = (shape) =>
  shape % 2 ? { ...cpus(9), ram: GiB - shape } : { ...cpus(1), ram: 9 * GiB + shape };

const template = stateAfter(id('container', 0), queued(cpus(8)), claimed(1));
const fullHost = [stateAfter(id('container', 'held'), queued(cpus(8)), claimed(1), locked)];
/** Of these hosts, one has room. */
const hosts = range(HOSTS).map((index) => ({
  uuid: `host${index}`,
  offer: { name: `host${index}`, capacity: cpus(8), partitions: [] },
  holdings: index === 0 ? [] : fullHost,
}));

/** Containers of a hundred priorities, each younger than the one before. Each user has all the priorities. */
function plannerWith(length, shapes, resourcesOf, userCount = 1) {
  const planner = new Planner(DEFAULT_POLICY);
  const waiting = new Map();
  for (const index of range(length)) {
    const container = {
      ...template,
      uuid: id('container', `c${index}`),
      resources: resourcesOf(index % shapes),
      runAs: id('user', Math.floor(index / 100) % userCount),
      priority: 1 + (index % 100),
      createdPosition: index,
    };
    waiting.set(container.uuid, container);
    planner.update(container);
  }
  return { planner, waiting };
}

/** One container is placed, and one arrives. */
function placing(length, shapes) {
  const { planner, waiting } = plannerWith(length, shapes, fitting);
  let arrivals = length;
  return () => {
    const [{ container }] = planner.plan(hosts, { now: 0, limit: 1 }).placements;
    const placed = waiting.get(container);
    planner.update({ ...placed, status: 'Locked' });
    planner.update({ ...placed, createdPosition: arrivals++ });
  };
}

function findingNothing(length, shapes) {
  const { planner } = plannerWith(length, shapes, tooLarge);
  return () => planner.plan(hosts, { now: 0 });
}

export async function decision({ size: { rounds, samples, queued: few } }) {
  const many = few * 10;
  const timed = (work) => async () => median(await timesOf(samples * 10, work));
  const figures = [];
  for (const [name, workOn] of [
    ['A scheduling decision', placing],
    ['A round in which nothing fits', findingNothing],
  ]) {
    const results = await alternate(rounds, {
      ours: timed(workOn(many, many)),
      theirs: timed(workOn(few, FEW_SHAPES)),
    });
    const work = `${name}, ${many.toLocaleString('en')} shapes queued`;
    const against = `${few.toLocaleString('en')} queued, of ${FEW_SHAPES} shapes`;
    figures.push(ratio({ work, against, unit: 'ms', target: atMost(1.5), ...results }));
  }
  return figures;
}

/**
 * A second passes, a container ends, another is placed in its room, and a third arrives. So users keep changing
 * between busy and idle, and every decision changes two shares.
 */
function takingTurns(length, userCount) {
  const { planner, waiting } = plannerWith(
    length,
    FEW_SHAPES,
    (shape) => ({ ...cpus(8), ram: GiB - shape }),
    userCount,
  );
  const busy = hosts.map((host) => ({ ...host, holdings: [] }));
  const byUuid = new Map(busy.map((host) => [host.uuid, host]));
  let [now, arrivals] = [0, length];
  const fill = () => {
    for (const { container, executor } of planner.plan(busy, { now }).placements) {
      const held = { ...waiting.get(container), status: 'Locked', lock: { holder: executor } };
      byUuid.get(executor).holdings = [held];
      planner.update(held, now);
    }
  };
  fill();
  return () => {
    now += 1000;
    const ended = busy[arrivals % HOSTS].holdings.pop();
    planner.update({ ...ended, status: 'Complete', lock: null }, now);
    fill();
    planner.update({ ...waiting.get(ended.uuid), createdPosition: arrivals++ });
  };
}

export async function users({ size: { rounds, samples, queued: few } }) {
  const many = few * 10;
  const [fewUsers, manyUsers] = [Math.ceil(few / 1000), many / 100];
  const timed = (work) => async () => median(await timesOf(samples * 10, work));
  const results = await alternate(rounds, {
    ours: timed(takingTurns(many, manyUsers)),
    theirs: timed(takingTurns(few, fewUsers)),
  });
  const among = (length, count) =>
    `${length.toLocaleString('en')} queued among ${count.toLocaleString('en')} users`;
  const work = `A fair-share decision, ${among(many, manyUsers)}`;
  return [ratio({ work, against: among(few, fewUsers), unit: 'ms', target: atMost(2), ...results })];
}

/** Returns a function that times submissions to a stack, behind a queue of requests that fit no executor. */
async function submitting(stack, { queuedRequests, samples }, shapes) {
  let submitted = 0;
  const submit = () => {
    const ram = 2 ** 50 + (submitted++ % shapes);
    return stack.submit(stack.job(undefined, { runtime_constraints: { vcpus: 1, ram } }));
  };
  await rateOf(queuedRequests, IN_FLIGHT, submit);
  return async () => median(await timesOf(samples, submit));
}

export const shapes = (bench) =>
  bench.withStack((varied) =>
    bench.withStack(async (uniform) => {
      const { size } = bench;
      const contenders = {
        ours: await submitting(varied, size, Infinity),
        theirs: await submitting(uniform, size, FEW_SHAPES),
      };
      const waitUntilIdle = () => Promise.all([varied.waitUntilIdle(), uniform.waitUntilIdle()]);
      const results = await alternate(size.rounds, contenders, waitUntilIdle);
      const work = `Submit, with ${size.queuedRequests.toLocaleString('en')} shapes queued`;
      const against = `As many requests, of ${FEW_SHAPES} shapes`;
      return [ratio({ work, against, unit: 'ms', target: atMost(1.3), ...results })];
    }),
  );
