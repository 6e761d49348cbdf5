import { findProgram, installPackages } from '@reprise/local-servers';

/** Installs what is missing of `{ program: 'its Debian package' }`. */
export async function installMissing(packages) {
  const missing = [];
  for (const program of Object.keys(packages))
    if (!(await findProgram(program, process.env))) missing.push(program);
  if (missing.length === 0) return;
  const context = { env: process.env, say: (message) => console.error(`tests: ${message}`) };
  await installPackages(
    [...new Set(missing.map((program) => packages[program]))],
    `they need ${missing.join(', ')}`,
    context,
  );
}
