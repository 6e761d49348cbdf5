// Lets Node run the benchmark's TypeScript against the built product, as Vitest does for the other suites.
import fs from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { transform } from '@swc/core';

export function resolve(specifier, context, next) {
  const [, library] = /^@reprise\/(.+)$/.exec(specifier) ?? [];
  if (library) return next(new URL(`../../dist/libs/${library}/src/index.js`, import.meta.url).href, context);
  const bare =
    specifier.startsWith('.') && context.parentURL?.endsWith('.ts') && !/\.m?[jt]s$/.test(specifier);
  return next(bare ? `${specifier}.ts` : specifier, context);
}

export async function load(url, context, next) {
  if (!url.endsWith('.ts')) return next(url, context);
  const { code } = await transform(await fs.readFile(fileURLToPath(url), 'utf8'), {
    swcrc: false,
    jsc: { target: 'es2023', parser: { syntax: 'typescript' } },
  });
  return { format: 'module', source: code, shortCircuit: true };
}
