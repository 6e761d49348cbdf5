import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { CHECKOUT } from '../support/processes';

const DOCS = path.join(CHECKOUT, 'docs');
const page = fs.readFileSync(path.join(DOCS, 'architecture.md'), 'utf8');

/** Each step of "One request's path": its file, and the function that its description starts with, if any. */
const steps = [...page.matchAll(/^\| \d+ \| \[`.+?`\]\((.+?)\).*? \| (?:`(\w+)`)?/gm)].map(
  ([, file, name]) => ({ file, name }),
);

it('follows a request through at most 15 files, each named once', () => {
  expect(steps.length).toBeGreaterThan(0);
  expect(steps.length).toBeLessThanOrEqual(15);
  expect(new Set(steps.map(({ file }) => file)).size).toBe(steps.length);
});

it.each(steps)('names a file and a function that exist: $file', ({ file, name = '\\w+' }) => {
  expect(fs.readFileSync(path.join(DOCS, file), 'utf8')).toMatch(new RegExp(`\\b${name}(<.*>)?(\\(| = )`));
});
