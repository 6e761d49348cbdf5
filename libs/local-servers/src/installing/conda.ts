import path from 'node:path';
import type { Source } from './ensure-program';
import { execute } from './programs';

/** A conda-forge package, in an environment of its own. The user's environments and packages are left alone. */
export function condaForge(name: string, version: string): Source {
  return {
    id: `conda-${version}`,
    description: `with micromamba (${name} ${version}, from conda-forge)`,
    tool: 'micromamba',
    async install(_program, { scratch, home }, { env, signal }): Promise<void> {
      const args = [
        ...['create', '--yes', '--quiet', '--override-channels', '--channel', 'conda-forge'],
        ...['--root-prefix', path.join(scratch, 'packages'), '--prefix', path.join(scratch, 'root')],
        ...['--relocate-prefix', home, `${name}==${version}`],
      ];
      await execute('micromamba', args, { env, signal });
    },
  };
}
