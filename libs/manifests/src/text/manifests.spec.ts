import fc from 'fast-check';
import { expect, it } from 'vitest';
import { FileTree } from './file-tree';
import { formatManifest } from './format';
import { locatorsIn, portableDataHash, stripHints } from './locators';
import { parseManifest } from './parse';

const [A, B] = [`${'a'.repeat(32)}+10`, `${'b'.repeat(32)}+10`];
const EMPTY = 'd41d8cd98f00b204e9800998ecf8427e+0';

it.each([
  [
    'sorts folders depth-first',
    `./a-b ${A} 0:1:x\n./a/c ${A} 0:1:x\n. ${A} 0:1:x\n`,
    `. ${A} 0:1:x\n./a/c ${A} 0:1:x\n./a-b ${A} 0:1:x\n`,
  ],
  ['sorts names by code point', `. ${EMPTY} 0:0:😀 0:0:～\n`, `. ${EMPTY} 0:0:～ 0:0:😀\n`],
  ['joins repeated names and merges ranges', `. ${A} ${B} 5:5:f 10:3:f\n`, `. ${A} ${B} 5:8:f\n`],
  [
    'lists blocks once, by first use',
    `. ${A} ${B} ${A} 10:10:a 20:2:b 0:1:c\n`,
    `. ${B} ${A} 0:10:a 10:2:b 10:1:c\n`,
  ],
  ['moves names with slashes to their folders', `. ${A} 0:1:d/f\n`, `./d ${A} 0:1:f\n`],
  [
    'marks only folders that are empty',
    `./a ${EMPTY} 0:0:\\056\n./a/b ${EMPTY} 0:0:.\n`,
    `./a/b ${EMPTY} 0:0:\\056\n`,
  ],
  ['escapes only what it must', `. ${A} 0:1:\\303\\251\\040a:b\\\\\n`, `. ${A} 0:1:é\\040a\\072b\\134\n`],
])('the normal form %s', (_, manifest, normal) => {
  expect(formatManifest(parseManifest(manifest))).toBe(normal);
});

it.each([
  [`. ${A} 0:1:f`, 'line 1 does not end with a newline'],
  [`. ${A} 0:1:f\r\n`, 'line 1: has a control character'],
  [`. ${A} 0:1:f\nd ${A} 0:1:f\n`, 'line 2: the folder name "d" does not start with "."'],
  ['. 0:0:f\n', 'expected a block locator'],
  [`. ${A}\n`, 'names no file'],
  [`. ${A} 0:1:f ${B}\n`, 'expected offset:length:name'],
  [`. ${A} 5:6:f\n`, 'reaches past the end'],
  [`./.. ${A} 0:1:f\n`, '".."'],
  [`. ${A} 0:1:\\056\\056/f\n`, '".."'],
  [`. ${A} 0:1:/etc/f\n`, 'a part that is empty'],
  [`. ${A} 0:1:f 0:1:f/g\n`, '"f" is both a file and a folder'],
  [`. ${A} 0:1:\\377\n`, 'is not UTF-8'],
])('%j is refused', (manifest, cause) => {
  expect(() => parseManifest(manifest)).toThrow(cause);
});

it('the hash leaves out signatures, and takes no name for a locator', () => {
  const manifest = (block) => `./${B}+Ax ${block} 0:1:${B}+Ay 0:1:z\n`;
  expect(stripHints(manifest(`${A}+Aabc@123+Kx`))).toBe(manifest(A));
  expect([...locatorsIn(manifest(A))]).toEqual([A]);
  expect(portableDataHash('')).toBe(EMPTY);
});

it('any tree survives being written and read', () => {
  const name = fc
    .string({ unit: 'binary', minLength: 1, maxLength: 4 })
    .filter((text) => !/[/\0]|^\.\.?$/.test(text));
  const segment = fc.record({ locator: fc.constantFrom(A, B), offset: fc.nat(5), length: fc.nat(5) });
  const entry = fc.tuple(
    fc.array(fc.oneof(name, fc.constantFrom('a', 'b c')), { minLength: 1, maxLength: 3 }),
    fc.option(fc.array(segment, { maxLength: 3 })),
  );
  fc.assert(
    fc.property(fc.array(entry), (entries) => {
      const tree = new FileTree();
      for (const [parts, segments] of entries) {
        const path = parts
          .map((part, index) => (segments && index === parts.length - 1 ? `f${part}` : `d${part}`))
          .join('/');
        if (segments) tree.append(path, segments);
        else tree.addFolder(path);
      }
      expect(parseManifest(formatManifest(tree))).toEqual(tree);
    }),
  );
});

it('any text is read or refused, and what is read stays inside its root', () => {
  const token = fc.constantFrom(
    '.',
    './a',
    '..',
    '/',
    ' ',
    '\n',
    A,
    '0:1:',
    '0:0:',
    'f',
    '\\056',
    '\\057',
    '\\',
  );
  const tail = fc.array(token, { maxLength: 6 }).map((tokens) => tokens.join(''));
  fc.assert(
    fc.property(tail, tail, (folder, file) => {
      let tree;
      try {
        tree = parseManifest(`.${folder} ${A} 0:1:${file}\n`);
      } catch (error) {
        return void expect(error).toMatchObject({ code: 'invalid', field: 'manifest_text' });
      }
      for (const path of [...tree.files.keys(), ...tree.folders])
        expect(path).not.toMatch(/(^|\/)\.{0,2}(\/|$)/);
    }),
    { numRuns: 2000 },
  );
});
