import { randomUUID } from 'node:crypto';
import { connect } from '@reprise/client';
import { durableInsert } from '../floors';
import { alternate, atLeast, atMost, quantile, rateOf, ratio, timesOf } from '../measure';
import { Simulation } from '../simulation';

export const IN_FLIGHT = 64;
const INSERTS = `Inserts, ${IN_FLIGHT} in flight`;

/** Stays in the queue, because no executor serves its partition. */
export const waitingJob = (site) =>
  site.job(undefined, { scheduling_parameters: { partitions: ['nowhere'] } });

export const hit = (bench) =>
  bench.withSite(async (site) => {
    const { rounds, samples } = bench.size;
    const job = site.job();
    await site.run(job);
    const contenders = {
      ours: () => timesOf(samples, () => site.run(job)),
      theirs: () => timesOf(samples, () => durableInsert(site)),
    };
    const times = await alternate(rounds, contenders, () => site.settle());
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
  bench.withSite(async (site) => {
    const { rounds, accepted: count } = bench.size;
    const publisher = await connect({ url: site.env.REPRISE_NATS_URL, token: site.env.REPRISE_TOKEN });
    const contenders = {
      HTTP: () => rateOf(count, IN_FLIGHT, () => site.submit(waitingJob(site))),
      NATS: () => rateOf(count, IN_FLIGHT, () => publisher.submit(randomUUID(), waitingJob(site))),
      theirs: () => rateOf(count, IN_FLIGHT, () => durableInsert(site)),
    };
    const { theirs, ...doors } = await alternate(rounds, contenders, () => site.settle()).finally(() =>
      publisher.close(),
    );
    return Object.entries(doors).map(([door, ours]) =>
      ratio({
        work: `Accepting over ${door}`,
        against: INSERTS,
        unit: '/s',
        ours,
        theirs,
        target: atLeast(1),
      }),
    );
  });

export const lifecycles = (bench) =>
  bench.withSite(async (site) => {
    const { rounds, accepted: count, executors } = bench.size;
    const simulation = await Simulation.start(site, executors);
    const contenders = {
      ours: () => simulation.rateOf(count, () => simulation.job()),
      theirs: () => simulation.hushed(() => rateOf(count, IN_FLIGHT, () => durableInsert(site))),
    };
    const results = await alternate(rounds, contenders, () => simulation.hushed(() => site.settle())).finally(
      () => simulation.stop(),
    );
    const work = `Life cycles on ${executors.toLocaleString('en')} simulated executors`;
    return [ratio({ work, against: INSERTS, unit: '/s', target: atLeast(0.5), ...results })];
  });
