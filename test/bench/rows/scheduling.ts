import { Queue, schedule } from '@reprise/domain';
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

/** Containers of a hundred priorities, each younger than the one before. */
function queueOf(length, shapes, resourcesOf) {
  const queue = new Queue();
  const waiting = new Map();
  for (const index of range(length)) {
    const container = {
      ...template,
      uuid: id('container', `c${index}`),
      resources: resourcesOf(index % shapes),
      priority: 1 + (index % 100),
      createdPosition: index,
    };
    waiting.set(container.uuid, container);
    queue.update(container);
  }
  return { queue, waiting };
}

/** One container is placed, and one arrives. */
function placing(length, shapes) {
  const { queue, waiting } = queueOf(length, shapes, fitting);
  let arrivals = length;
  return () => {
    const [{ container }] = schedule(queue, hosts, { limit: 1 }).placements;
    const placed = waiting.get(container);
    queue.update({ ...placed, status: 'Locked' });
    queue.update({ ...placed, createdPosition: arrivals++ });
  };
}

function findingNothing(length, shapes) {
  const { queue } = queueOf(length, shapes, tooLarge);
  return () => schedule(queue, hosts);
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
