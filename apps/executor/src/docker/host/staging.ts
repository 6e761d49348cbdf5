import path from 'node:path';
import type { WorkFolder } from '../../config/work-folder';
import { StagingArea } from '../../staging/staging-area';
import type { Engine } from '../engine/engine';
import { Labels } from '../engine/labels';

/** The engine mounts staged files where they are, so a `tmp` mount in RAM is staged in the host's own /dev/shm. */
export function openStagingArea(engine: Engine, workFolder: WorkFolder): Promise<StagingArea> {
  const filters = { label: [`${Labels.executor}=${workFolder.uuid}`] };
  return StagingArea.open(workFolder, path.join('/dev/shm', `reprise-${workFolder.uuid}`), async () => {
    const running = await engine.call((docker) => docker.listContainers({ filters }));
    return running.flatMap(({ Mounts }) => Mounts.flatMap(({ Source }) => Source ?? []));
  });
}
