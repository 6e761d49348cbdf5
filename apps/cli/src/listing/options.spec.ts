import { expect, it } from 'vitest';
import { looksLikeSelector } from './options';

it.each(['a!=1', '!a', 'a==1', 'a in (1,2)', 'a notin (1)', 'a,b', 'a=1,b=2'])('%s is a selector', (label) =>
  expect(looksLikeSelector(label)).toBe(true),
);

it.each(['a', 'a=', 'a=1,2', 'a=done!', 'a=YQ==', 'a=made in (x)'])('%s is a plain label', (label) =>
  expect(looksLikeSelector(label)).toBe(false),
);
