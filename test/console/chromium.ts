import { canInstallPackages, findProgram, installPackages } from '@reprise/local-servers';

/** Finds Debian's Chromium, and installs it if it is missing. */
export default async function setUp({ provide }) {
  const { env } = process;
  const say = (message) => console.error(`tests: ${message}`);
  if (!(await findProgram('chromium', env)) && (await canInstallPackages(env)))
    await installPackages(['chromium'], 'the console is tested in it', { env, say });
  const program = await findProgram('chromium', env);
  if (!program) throw new Error('The console is tested in Chromium. Put "chromium" on the PATH.');
  provide('chromium', program);
}
