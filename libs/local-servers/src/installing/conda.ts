import path from 'node:path';
import type { Source } from './ensure-program';
import { execute } from './programs';

/**
 * A conda-forge package, in an environment of its own, with each program that can install it. The user's
 * environments and packages are left alone.
 */
export function condaForge(name: string, version: string): Source[] {
  return ['micromamba', 'mamba', 'conda'].map((tool) => ({
    id: `conda-${version}`,
    description: `with ${tool} (${name} ${version}, from conda-forge)`,
    tool,
    async install(_program, { scratch, home }, { env, signal }): Promise<void> {
      const packages = path.join(scratch, 'packages');
      // conda cannot prepare an environment for another path. Its programs find their libraries by relative paths.
      const places = tool === 'micromamba' ? ['--root-prefix', packages, '--relocate-prefix', home] : [];
      const args = [
        ...['create', '--yes', '--quiet', '--override-channels', '--channel', 'conda-forge'],
        ...['--prefix', path.join(scratch, 'root'), ...places, `${name}==${version}`],
      ];
      await execute(tool, args, {
        env: { ...env, CONDA_PKGS_DIRS: packages, CONDA_REGISTER_ENVS: 'false' },
        signal,
      });
    },
  }));
}
