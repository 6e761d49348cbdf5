import type { Settings } from '@reprise/platform';
import type { WorkFolder } from '../config/work-folder';
import { dockerImageProviders } from '../docker/module';
import type { RuntimeModule } from '../runtime/runtime';
import { SlurmCommands } from './commands';
import { SlurmQueue } from './queue';
import { SlurmRuntime } from './slurm-runtime';

/** The submitting host runs no containers. Its Docker engine only answers questions about images. */
export async function slurmModule(settings: Settings, workFolder: WorkFolder): Promise<RuntimeModule> {
  return {
    kind: 'batch',
    runtime: SlurmRuntime,
    providers: [SlurmCommands, SlurmQueue, ...(await dockerImageProviders(settings, workFolder))],
    controllers: [],
  };
}
