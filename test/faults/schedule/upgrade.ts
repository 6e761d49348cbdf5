import { CLI } from '../../support/processes';

/**
 * Replaces each released process with this checkout's, as docs/deploying.md says: one at a time, and the
 * executors last. One projector goes first and the other after the rest, so both releases project meanwhile.
 */
export async function rollingUpgrade(run) {
  const { cluster, random } = run;
  const [firstProjector, lastProjector] = cluster.copiesOf('projector');
  const others = (copy) =>
    random.shuffle(
      cluster.services.filter((each) => each.copy === copy && !['projector', 'executor'].includes(each.name)),
    );
  const stages = [[firstProjector], others(0), others(1), [lastProjector, ...cluster.copiesOf('executor')]];
  await run.awaitSteadyClients('before the upgrade');
  for (const stage of stages) {
    for (const service of stage) {
      await service.stop();
      service.cli = CLI;
      await service.start();
      await run.awaitReady([service]);
      if (run.stalled) return;
    }
    await run.awaitSteadyClients(`after the upgrade of ${stage.map(({ label }) => label).join(', ')}`);
  }
}
