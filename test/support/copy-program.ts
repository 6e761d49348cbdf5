import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

/** Copies a program into `prefix/bin`, and the libraries that a conda environment keeps for it into `prefix/lib`. */
export function copyProgram(program, prefix) {
  const copy = (file, folder) => {
    fs.mkdirSync(path.join(prefix, folder), { recursive: true });
    fs.copyFileSync(file, path.join(prefix, folder, path.basename(file)));
  };
  copy(program, 'bin');
  const home = path.resolve(program, '../..');
  if (!fs.existsSync(path.join(home, 'conda-meta'))) return;
  for (const [, library] of execFileSync('ldd', [program], { encoding: 'utf8' }).matchAll(/=> (.+) \(0x/g))
    if (library.startsWith(home)) copy(library, 'lib');
}
