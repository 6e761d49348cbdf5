import { startSlurm } from '../machines/support/slurm';
import { release, sandboxesOf } from '../support/docker';
import { servers } from '../support/processes';
import { describeRuntime } from './contract';

describeRuntime('slurm', async () => {
  const slurm = await startSlurm();
  const unfinishedJobs = async () => (await slurm.run('squeue', '--noheader', '--format=%j')).split('\n');
  return {
    env: { ...slurm.env, DOCKER_HOST: servers.dockerUrl, REPRISE_SLURM_POLL_SECONDS: '0.5' },
    release,
    leftovers: async ({ uuid }) => [
      ...(await unfinishedJobs()).filter((name) => name.includes(uuid)),
      ...(await sandboxesOf(`reprise.container=${uuid}`)),
    ],
    stop: slurm.stop,
  };
});
