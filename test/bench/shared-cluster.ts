import { Api } from '@reprise/client';
import { EMPTY_CONTENT, seededRandom } from '@reprise/domain';
import { sleep } from '@reprise/platform';
import { range } from './measure';
import { SimulatedExecutors } from './simulated-executors';

const EXECUTORS = 2;

/** Each user submits `burst` requests at a time, about `every` seconds. Together they ask for 90% of the 8 CPUs. */
const USERS = {
  sweeps: { burst: 60, every: 15, seconds: 0.8, vcpus: 1 },
  pipelines: { burst: 12, every: 6, seconds: 0.7, vcpus: 1, gathers: true },
  large: { burst: 3, every: 8, seconds: 1.2, vcpus: 3 },
  trials: { burst: 1, every: 0.6, seconds: 0.5, vcpus: 1 },
};

/** The same bursts for the same `seconds`. Run times are log-normal, and nine in ten are within a factor of two. */
function burstsFor(seconds) {
  const random = seededRandom(1);
  const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const bursts = [];
  for (const [user, { burst, every, seconds: usual }] of Object.entries(USERS))
    for (let at = 0; at < seconds; at += every * (0.5 + random())) {
      const count = Math.min(burst, Math.ceil(seconds));
      bursts.push({ user, at, runTimes: range(count).map(() => usual * Math.exp(0.4 * normal())) });
    }
  return bursts;
}

async function apiOfNewUser({ api, env }, username) {
  const { uuid } = await api.create('users', { username });
  const token = await api.create('api_client_authorizations', { owner_uuid: uuid });
  return new Api(env.REPRISE_URL, `v2/${token.uuid}/${token.api_token}`);
}

/**
 * Has four users share a stack for `seconds`, on executors that wait for each container's run time. `submitted` gets
 * each request, with its user's API. Once all have finished it gives the executors, which have not left: a simulation
 * that runs late needs them.
 */
export async function shareCluster(stack, seconds, submitted = () => undefined) {
  const executors = await SimulatedExecutors.start(stack, EXECUTORS, async ({ spec }) => {
    await sleep(Number(spec.environment.SECONDS) * 1000);
    return EMPTY_CONTENT;
  });
  const apis = {};
  for (const user of Object.keys(USERS)) apis[user] = await apiOfNewUser(stack, user);

  async function submitBurst({ user, at, runTimes }) {
    await sleep(at * 1000);
    const { vcpus, gathers } = USERS[user];
    const requests = [];
    for (const [index, runTime] of runTimes.entries()) {
      const job = executors.job();
      job.command = [user];
      job.environment.SECONDS = String(runTime);
      job.runtime_constraints.vcpus = vcpus;
      if (gathers && index === runTimes.length - 1) job.after = requests.map(({ uuid }) => uuid);
      requests.push(await apis[user].create('container_requests', { container_request: job }));
    }
    await Promise.all(requests.map((request) => submitted(request, apis[user])));
    return requests.length;
  }
  const counts = await executors.during(Promise.all(burstsFor(seconds).map(submitBurst)));
  const total = counts.reduce((sum, count) => sum + count);
  while (executors.finalised < total && !executors.failure) await executors.progressed.wait();
  if (executors.failure) throw executors.failure;
  return executors;
}
