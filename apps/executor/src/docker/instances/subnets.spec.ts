import { expect, it } from 'vitest';
import { freeSubnets, parseSubnet } from './subnets';

it('a subnet is free if nothing overlaps it, larger or smaller', () => {
  const taken = ['200.1.0.0/23', '200.1.2.77/30', '10.0.0.0/8', 'fd00::2/64', ''];
  expect(freeSubnets(parseSubnet('200.1.0.0/22'), taken)).toEqual(['200.1.3.0/24']);
  expect(['10.0.0.0', '10.0.0.256/8', '10.0.0.0/33'].map(parseSubnet)).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});
