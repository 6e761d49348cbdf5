import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { wholeOutput } from './podman-log';

/** The container stops after `running` chunks have been followed. */
const outputOf = ({ followed, running, stored }) =>
  text(
    wholeOutput({
      read: async (follow) => Readable.from((follow ? followed : stored).map((chunk) => Buffer.from(chunk))),
      isRunning: async () => running-- > 0,
    }),
  );

it.each([0, 1, 2])('fills in what is dropped after the container stops (%i chunks on)', async (running) => {
  expect(await outputOf({ followed: ['ab', 'c', 'eg'], running, stored: ['a', 'bcde', 'fg'] })).toBe(
    'abcdefg',
  );
});

it('adds nothing from a copy that was emptied meanwhile', async () => {
  expect(await outputOf({ followed: ['ab', 'c'], running: 1, stored: ['wxyz'] })).toBe('ab');
});
