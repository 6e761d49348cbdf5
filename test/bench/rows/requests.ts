import { randomUUID } from 'node:crypto';
import { connect } from '@reprise/client';
import { durableInsert } from '../baselines';
import { alternate, atLeast, atMost, quantile, rateOf, ratio, timesOf } from '../measure';
import { SimulatedExecutors } from '../simulated-executors';

export const IN_FLIGHT = 64;
const INSERTS = `Inserts, ${IN_FLIGHT} in flight`;

/** A request that stays queued, because no executor serves its partition. */
export const waitingJob = (stack) =>
  stack.job(undefined, { scheduling_parameters: { partitions: ['nowhere'] } });

export const hit = (bench) =>
  bench.withStack(async (stack) => {
    const { rounds, samples } = bench.size;
    const job = stack.job();
    await stack.run(job);
    const contenders = {
      ours: () => timesOf(samples, () => stack.run(job)),
      theirs: () => timesOf(samples, () => durableInsert(stack)),
    };
    const times = await alternate(rounds, contenders, () => stack.waitUntilIdle());
    const theirs = times.theirs.map((round) => quantile(round, 0.5));
    return [
      ['median', 0.5, 5],
      ['p99', 0.99, 20],
    ].map(([name, share, bound]) =>
      ratio({
        work: `A reuse hit, ${name}`,
        against: 'One insert, median',
        unit: 'ms',
        ours: times.ours.map((round) => quantile(round, share)),
        theirs,
        target: atMost(bound),
      }),
    );
  });

export const accept = (bench) =>
  bench.withStack(async (stack) => {
    const { rounds, accepted: count } = bench.size;
    const publisher = await connect({ url: stack.env.REPRISE_NATS_URL, token: stack.env.REPRISE_TOKEN });
    const contenders = {
      HTTP: () => rateOf(count, IN_FLIGHT, () => stack.submit(waitingJob(stack))),
      NATS: () => rateOf(count, IN_FLIGHT, () => publisher.submit(randomUUID(), waitingJob(stack))),
      theirs: () => rateOf(count, IN_FLIGHT, () => durableInsert(stack)),
    };
    const { theirs, ...transports } = await alternate(rounds, contenders, () =>
      stack.waitUntilIdle(),
    ).finally(() => publisher.close());
    return Object.entries(transports).map(([transport, ours]) =>
      ratio({
        work: `Accepting over ${transport}`,
        against: INSERTS,
        unit: '/s',
        ours,
        theirs,
        target: atLeast(1),
      }),
    );
  });

export const lifecycles = (bench) =>
  bench.withStack(async (stack) => {
    const { rounds, accepted: count, executors } = bench.size;
    const simulation = await SimulatedExecutors.start(stack, executors);
    const contenders = {
      ours: () => simulation.rateOf(count, () => simulation.job()),
      theirs: () => simulation.withoutHeartbeats(() => rateOf(count, IN_FLIGHT, () => durableInsert(stack))),
    };
    const results = await alternate(rounds, contenders, () =>
      simulation.withoutHeartbeats(() => stack.waitUntilIdle()),
    ).finally(() => simulation.stop());
    const work = `Life cycles on ${executors.toLocaleString('en')} simulated executors`;
    return [ratio({ work, against: INSERTS, unit: '/s', target: atLeast(0.5), ...results })];
  });
